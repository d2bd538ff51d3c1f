// A plan: the steps of a query in the order in which they run. It is plain data that holds nothing of any one run.
// A slot is the number of a column in a batch. Each variable has one, and a plan adds more for its own use.
import type { Attribute } from '../../../schema/attribute.js'
import type { Column, ConversionGoal, FunctionGoal, PatternGoal, Predicate, Variable } from '../resolve/program.js'

export type Slots = readonly number[]

/** A plan that was made for a limit of at most this many rows may rely on it. Other plans are correct for any limit. */
export const FEW_ROWS = 128

/** Stands in a list of slots for a place that has none. */
export const NONE = -1

interface StepBase {
  /** The clause, for `explain`. */
  readonly text: string
  /** How many rows are expected to come out, for one run of its body. */
  readonly rows: number
  /** The slots that later steps read. Of those, `carried` were bound before this step. liveness.ts fills both. */
  live: Slots
  carried: Slots
}

/** Variables that a pattern's value is known to lie between, or to start with. The ends are included. */
export interface Bounds {
  readonly value: Variable
  readonly least: readonly Variable[]
  readonly greatest: readonly Variable[]
  readonly prefix: Variable | undefined
}

/** `'two-ended'` reads up to the first match, and then down to the last, for a `min` and a `max`. */
export type Direction = 'ascending' | 'descending' | 'two-ended'

/** A composite tuple whose first parts are known. A pattern's bounds and direction then apply to the next part. */
export interface CompositePrefix {
  readonly parts: readonly Variable[]
  readonly next: Attribute | undefined
}

/** What a join does with the matches of a row: emit each, keep or drop the row, or multiply its weight by their count. */
export type JoinMode = 'each' | 'exists' | 'absent' | 'count'

export interface PatternStep extends StepBase {
  readonly kind: 'pattern'
  readonly goal: PatternGoal
  /** For each place of `[e a v tx added]`, its slot if it is known, and its slot if this step binds it. */
  readonly keys: Slots
  binds: Slots
  mode: JoinMode
  readonly bounds: Bounds | undefined
  /** Whether the bounds leave out so little that to read the attribute's column is quicker. Later steps test them anyway. */
  readonly isWide: boolean
  /** Whether it binds only a value, which so many datoms share that it is quicker to seek from each to the next. */
  readonly skipsRepeats: boolean
  /** Set if it must read its values in order, and may stop once the result has enough rows. */
  readonly direction: Direction | undefined
  readonly composite: CompositePrefix | undefined
  /** Whether at most one datom matches each row. */
  readonly isSingle: boolean
  /** Whether another pattern reads a single value of the same entity. */
  readonly sharesEntity: boolean
  /** Whether equal values that it binds must get equal terms, because a later step compares them. */
  interns: boolean
}

/** Patterns that all lead to one new entity, as in a cycle. The first binds it, and the others check it. */
export interface IntersectionStep extends StepBase {
  readonly kind: 'intersection'
  readonly patterns: readonly PatternStep[]
  readonly slot: number
  mode: 'each' | 'count'
}

/** Calls a function that has at most one result, tests a predicate, or converts a value. */
export interface FunctionStep extends StepBase {
  readonly kind: 'function'
  readonly goal: FunctionGoal | ConversionGoal
  readonly binds: Slots
  interns: boolean
}

/** Joins with the rows of an input, of a nested query, or of a function that has several results. */
export interface RelationStep extends StepBase {
  readonly kind: 'relation'
  readonly goal: FunctionGoal | ConversionGoal
  readonly keys: Slots
  binds: Slots
  mode: JoinMode
}

/** `equal` keeps the rows in which two slots agree. `copy` fills the second slot from the first. */
export interface SlotPairStep extends StepBase {
  readonly kind: 'equal' | 'copy'
  readonly slots: readonly [number, number]
}

/** Fills a slot with a variable's value as the user will see it, so that rows which look the same can be merged. */
export interface AppearanceStep extends StepBase {
  readonly kind: 'appearance'
  readonly variable: Variable
  readonly slot: number
}

/** Steps that run on a batch of their own: the body of a rule, a branch of an `or`, or a test. */
export interface Branch {
  readonly text: string
  /** The slots that receive the caller's arguments, and those that hold its results. */
  readonly bound: Slots
  readonly free: Slots
  /** The slot that says which of the caller's rows or subgoals a row belongs to. */
  readonly origin: number
  readonly steps: Step[]
}

/** Keeps the rows for which some branch finds a match, or if it is negated, those for which none does. */
export interface SemiJoinStep extends StepBase {
  readonly kind: 'semi-join'
  readonly isNegated: boolean
  readonly args: Slots
  readonly branches: readonly Branch[]
}

/** A rule, planned for the arguments that a caller binds. */
export interface Procedure {
  readonly predicate: Predicate
  readonly isBound: readonly boolean[]
  readonly bodies: Branch[]
  /** What one call is expected to cost, and how many rows to return. */
  cost: number
  rows: number
}

export interface CallStep extends StepBase {
  readonly kind: 'call'
  readonly procedure: Procedure
  readonly args: Slots
  readonly binds: Slots
  /**
   * `union` runs the bodies on the spot, and `tabled` keeps the answers to each subgoal. The other two are calls within
   * a recursion, where a `tail` call's answers are just those of the body that makes it.
   */
  readonly method: 'union' | 'tabled' | 'recursive' | 'tail'
}

/**
 * Merges rows that agree in `keys`: `distinct` drops the repeats, and `pre-aggregate` adds up their weights.
 * Unless it is `required`, it only saves work, so it gives up if repeats are rare.
 */
export interface MergeStep extends StepBase {
  readonly kind: 'distinct' | 'pre-aggregate'
  keys: Slots
  readonly need: 'required' | 'expected' | 'possible'
}

/** Drops the rows that can no longer be among the first in the order of the result. */
export interface CutoffStep extends StepBase {
  readonly kind: 'cutoff'
  readonly key: SortKey
}

export interface AggregateStep extends StepBase {
  readonly kind: 'aggregate'
  readonly keys: Slots
  /** Slots that the keys determine. A group takes them from its first row. */
  readonly dependents: Slots
  /** The input of a count is `NONE`. */
  readonly aggregates: readonly { readonly column: Column; readonly input: number; readonly output: number }[]
  /** Whether there can be more rows than any one clause has. */
  readonly isProduct: boolean
  /** Whether its rows come from an ordered scan, which can stop once it has any. */
  readonly endsScan: boolean
}

export interface SortKey {
  readonly slot: number
  readonly descending: boolean
}

export interface SortStep extends StepBase {
  readonly kind: 'sort'
  /** Every slot of the result is a key, so that ties have an order too. */
  readonly keys: readonly SortKey[]
  /** Whether it also removes repeats, which a top-k of few rows does more cheaply than a hash table. */
  readonly isDistinct: boolean
}

export type Step =
  | PatternStep
  | IntersectionStep
  | FunctionStep
  | RelationStep
  | SlotPairStep
  | AppearanceStep
  | SemiJoinStep
  | CallStep
  | MergeStep
  | CutoffStep
  | AggregateStep
  | SortStep

export interface Fallback {
  readonly plan: Plan
  /** An ordered scan that has read this many datoms has cost what `plan` is expected to. */
  readonly afterDatoms: number
  /** How many runs in a row have needed it. */
  streak: number
}

export interface Plan {
  readonly steps: readonly Step[]
  /** The slot of each element of `:find`. */
  readonly outputs: Slots
  /** In a plan that counts rows without making them, the slot for how many rows each stands for. Otherwise `NONE`. */
  readonly weight: number
  /** Whether the first join reads its rows in the order of the result. */
  readonly isOrdered: boolean
  /** The matches may lie late in that order. This plan takes over if they do. */
  readonly fallback?: Fallback
  /** About how many columns a run holds at once. */
  readonly columnCount: number
  /** Text that two plans of one program share if they have the same steps. */
  readonly key: string
}

/** The members that every new step starts with. */
export function stepBase(text: string, rows: number): StepBase {
  return { text, rows, live: [], carried: [] }
}

export function isSkipScan({ skipsRepeats, mode, direction }: PatternStep): boolean {
  return skipsRepeats && mode === 'each' && !direction
}
