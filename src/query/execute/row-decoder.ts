// Converts the rows of a plan's last batch to the rows that a user gets.
import { approximateBytes } from '../../../index/rows/cell.js'
import { Ref, setOwn, type Value } from '../../../model/values.js'
import { type PullPattern, parsePull } from '../../pull/pattern.js'
import { Puller } from '../../pull/pull.js'
import { inputNamed } from '../parse/syntax.js'
import { type Column, mayBeRaw } from '../resolve/program.js'
import { storedAs } from '../resolve/stored-forms.js'
import { isKeywordType } from '../resolve/types.js'
import { resultTuple } from '../values/result-tuples.js'
import type { Columns } from '../values/table.js'
import { idOf, isCoded, isInstant, isNumber, isRef, timeOf } from '../values/terms.js'
import { entityNamer, outputValue } from './runtime/output-values.js'
import type { Run } from './runtime/run.js'

/** An entity comes as its id, as its name if it has one, or for an enclosing query as a `Ref`. */
export type EntityForm = 'ids' | 'names' | 'refs'

type Format = (value: Value) => unknown

const UNCHANGED: Format = (value) => value

/** Marks a collection of output values whose entities the enclosing query, if there is one, has yet to convert. */
export function outputCollection<T extends object>(values: T, entities: EntityForm): T {
  return entities === 'refs' ? resultTuple(values) : values
}

export class RowDecoder {
  /** For each element of `:find`, whether its ids, numbers, instants and strings need no conversion. */
  private readonly isPlain: boolean[] = []
  /** The conversion of each element. Only that of a pull is made at once, so that a bad pattern is always refused. */
  private readonly formats: (Format | undefined)[] = []
  private readonly isFlat: boolean

  constructor(
    private readonly run: Run,
    private readonly entities: EntityForm,
  ) {
    const { columns, query } = run.program
    this.isFlat = query.shape === 'collection' || query.shape === 'scalar'
    for (const column of columns) {
      const { element, variable } = column
      this.isPlain.push(entities === 'ids' && element.kind !== 'pull' && variable.type?.attribute?.type !== 'bigint')
      this.formats.push(element.kind === 'pull' ? this.pullFormat(column, element.pattern) : undefined)
    }
  }

  /** Whether it has made any conversion, which may depend on the run's views and inputs. */
  get hasFormats(): boolean {
    return this.formats.some((format) => format !== undefined)
  }

  /** Returns row `i` in the shape that the query asks for. `isLasting` says that it is one of very many that are kept. */
  row(columns: Columns, i: number, isLasting: boolean): unknown {
    if (this.isFlat) return this.cell(0, columns[0][i])
    const { keys } = this.run.program.query
    if (keys) {
      const row: Record<string, unknown> = {}
      for (let k = 0; k < keys.length; k++) setOwn(row, keys[k], this.cell(k, columns[k][i]))
      return outputCollection(row, this.entities)
    }
    if (isLasting && columns.length <= 4) return outputCollection(this.lastingRow(columns, i), this.entities)
    const cells = new Array(columns.length)
    for (let k = 0; k < cells.length; k++) cells[k] = this.cell(k, columns[k][i])
    return outputCollection(cells, this.entities)
  }

  /**
   * V8 usually learns that what these literals make lives long, and then puts it straight in the old generation. Otherwise
   * it copies each row twice, and stops the event loop for 40 ms for each 16 MB of them.
   */
  private lastingRow(columns: Columns, i: number): unknown[] {
    const first = this.cell(0, columns[0][i])
    if (columns.length === 1) return [first]
    const second = this.cell(1, columns[1][i])
    if (columns.length === 2) return [first, second]
    const third = this.cell(2, columns[2][i])
    return columns.length === 3 ? [first, second, third] : [first, second, third, this.cell(3, columns[3][i])]
  }

  private cell(k: number, term: number): unknown {
    const { dictionary } = this.run
    if (this.isPlain[k] && !isCoded(term)) {
      if (isRef(term)) return idOf(term)
      if (isNumber(term) && !dictionary.bigints) return term
      if (isInstant(term)) return new Date(timeOf(term))
    }
    const value = dictionary.value(term)
    if (this.isPlain[k] && typeof value === 'string') return value
    this.formats[k] ??= this.formatOf(this.run.program.columns[k])
    return this.formats[k](value)
  }

  private formatOf(column: Column): Format {
    const { entities } = this
    const format = this.valueFormat(column)
    if (!column.aggregate) return format
    const { callee, args } = column.aggregate
    if (typeof callee !== 'object' || !callee.keepsRefs) return UNCHANGED
    if (args.length) return (values) => outputCollection((values as Value[]).map(format), entities)
    if (!callee.returnsSet) return format
    return (values) => outputCollection(new Set(Array.from(values as Set<Value>, format)), entities)
  }

  /** Returns the conversion of the values of a column's variable. */
  private valueFormat({ variable, source }: Column): Format {
    const { run, entities } = this
    if (entities === 'refs') return UNCHANGED
    const entity = entities === 'names' && source >= 0 ? entityNamer(run.view(source)) : undefined
    return (value) => {
      if (typeof value === 'object' && !(value instanceof Ref)) run.budget.spend(approximateBytes(value) >> 4)
      return outputValue(value, variable, entity)
    }
  }

  private pullFormat({ variable, source }: Column, pattern: PullPattern | string): Format {
    const { run } = this
    const view = run.view(source)
    const parsed = typeof pattern === 'string' ? parsePull(run.inputs[inputNamed(run.program.query, pattern)]) : pattern
    const puller = new Puller(view, parsed, run.environment.functions, (work) => run.budget.spend(work))
    const mayIdentify = variable.isExternal || mayBeRaw(variable) || isKeywordType(variable.type)
    return (value) => {
      const entity = mayIdentify && !(value instanceof Ref) ? storedAs(view, { source }, value) : value
      run.budget.spend(128)
      return entity instanceof Ref ? puller.pull(entity.id) : null
    }
  }
}
