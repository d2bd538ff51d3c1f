// The comparisons, which the planner also turns into bounds of a scan.

export interface Comparison {
  /** Whether it holds of two operands, given the sign of the first minus the second. */
  readonly whenLess: boolean
  readonly whenEqual: boolean
  readonly whenGreater: boolean
  /** Whether it asks for the very same value, where the others go by what a literal denotes. */
  readonly isIdentity: boolean
  /** Whether the result for all the operands together is turned round. */
  readonly isNegated: boolean
}

function comparison(signs: string, isIdentity = false, isNegated = false): Comparison {
  const [whenLess, whenEqual, whenGreater] = ['<', '=', '>'].map((sign) => signs.includes(sign))
  return { whenLess, whenEqual, whenGreater, isIdentity, isNegated }
}

export const COMPARISONS: ReadonlyMap<string, Comparison> = new Map([
  ['<', comparison('<')],
  ['<=', comparison('<=')],
  ['>', comparison('>')],
  ['>=', comparison('>=')],
  ['==', comparison('=')],
  ['=', comparison('=', true)],
  ['!=', comparison('=', true, true)],
  ['not=', comparison('=', true, true)],
])
