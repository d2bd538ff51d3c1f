// CSV, TSV and edge lists, in two passes, since a column's type depends on all of its cells.
import { runInSlices } from '../../../model/task.js'
import type { CellBlock } from '../../import/cell-block.js'
import { VarveError } from '../../index.js'
import { atLine, quote } from '../core/errors.js'
import { checkIsEdgeList } from '../core/other-graph-formats.js'
import type { Batch, ReadContext, Reader } from '../core/reader.js'
import { readGraphRecords } from '../edges/edge-records.js'
import { hasDictionaries, networkxRecords } from '../edges/networkx-lines.js'
import { readPreamble } from '../edges/preamble.js'
import { chain, peek } from '../text/chunks.js'
import { withoutComments } from '../text/comments.js'
import { edgeLayoutOf } from './edge-layout.js'
import { EdgeTable } from './edge-table.js'
import { EntityTable } from './entity-table.js'
import { unguard } from './formula-guard.js'
import { IntegerPairs } from './integer-pairs.js'
import { type Layout, layoutOf } from './layout.js'
import { looksLikeNeo4j, neo4jTable } from './neo4j.js'
import { rowSpool } from './row-spool.js'
import { checkCell, isEmpty, type PartialRow, type RowConsumer, readRows } from './rows.js'
import type { Heading, Table } from './table.js'

const SAMPLE_SIZE = 32 * 1024

export function csvReader(format: 'csv' | 'tsv' | 'neo4j'): Reader {
  return async function* (text, context) {
    if (context.options.edges !== undefined && format !== 'neo4j') return yield* readEdgeList(text, context)
    const { head, rest, isAll } = await peek(uncommented(text, false, context), SAMPLE_SIZE)
    const start = head.join('')
    const layout = await runInSlices(layoutOf(start, isAll, format === 'tsv' ? 'tsv' : 'csv', context))
    yield* readTable(start, rest, layout, format === 'neo4j' ? neo4jTable : tableOf, context)
  }
}

async function* readEdgeList(text: AsyncIterable<string>, context: ReadContext): AsyncGenerator<Batch> {
  const { options, warn } = context
  const raw = await peek(text, SAMPLE_SIZE)
  const { head, rest, isAll } = await peek(uncommented(chain(raw.head, raw.rest), true, context), SAMPLE_SIZE)
  const { start, count } = readPreamble(raw.head.join(''), head.join(''), context)
  if (!options.header && !options.columns) {
    checkIsEdgeList(start)
    if (hasDictionaries(start))
      return yield* readGraphRecords(networkxRecords(chain([start], rest), context), context, 'json')
  }
  const layout = await runInSlices(edgeLayoutOf(start, isAll, context))
  const found = yield* readTable(start, rest, layout, tableOf, context)
  if (count !== undefined && count !== found)
    warn(`The size of the matrix gives ${count} for its entries, but the file has ${found}. It may be cut off.`)
}

function readTable(
  start: string,
  rest: AsyncIterable<string>,
  { dialect, line, offset, names }: Layout,
  make: typeof tableOf,
  context: ReadContext,
): AsyncGenerator<Batch, number> {
  const passes = new TwoPasses((heading) => make({ ...heading, delimiter: dialect.delimiter }, context), names)
  return passes.run(readRows(chain([start.slice(offset)], rest), dialect, line, passes, context))
}

/** The table that a heading starts, whose rows are edges or else entities. */
export function tableOf(heading: Heading, context: ReadContext): Table {
  if (looksLikeNeo4j(heading.names)) {
    context.warn("The header looks like Neo4j's. To read its ids, types and lists, give the option format neo4j.")
  }
  return context.options.edges === undefined ? new EntityTable(heading, context) : new EdgeTable(heading, context)
}

/** Reads the rows of a table twice: to find their types, and to convert them. */
export class TwoPasses implements RowConsumer {
  /** Undefined until the header has been read. */
  private table: Table | undefined

  constructor(
    private readonly make: (heading: Heading) => Table,
    /** The columns, if the rows have no header. */
    private readonly names?: readonly string[],
  ) {}

  get takesIntegerPairs(): boolean {
    return this.table instanceof EdgeTable && this.table.takesIntegerPairs
  }

  checkPartial(row: PartialRow): void {
    if (this.table) this.table.checkPartial(row)
    else checkCell(row, 'nameLength')
  }

  /** Returns the number of rows that are data. */
  async *run(source: AsyncIterable<CellBlock | IntegerPairs> | Iterable<CellBlock>): AsyncGenerator<Batch, number> {
    const spool = rowSpool()
    let count = 0
    try {
      for await (const rows of source) {
        // An integer tells nothing about a column of keys, which are numbers unless some key is not one.
        const found = rows instanceof IntegerPairs ? rows.length : this.observeAll(rows)
        if (found > 0) spool.add(rows)
        count += found
        yield { forms: [] }
      }
      if (!this.table || count === 0) return 0
      yield { forms: this.table.settle() }
      for (const rows of spool) {
        yield* rows instanceof IntegerPairs ? (this.table as EdgeTable).convertPairs(rows) : this.table.convert(rows)
      }
      return count
    } finally {
      spool.close()
    }
  }

  /** Drops the rows that are no data, and returns how many are left. */
  private observeAll(block: CellBlock): number {
    let count = 0
    for (let row = 0; row < block.length; row++) {
      if (this.table ? this.table.observe(block, row) : this.observeFirst(block, row)) count++
      else block.lines[row] = 0
    }
    return count
  }

  /** Starts the table, unless the row is empty. Returns whether the row is data. */
  private observeFirst(block: CellBlock, place: number): boolean {
    const row = block.row(place)
    if (row.cells.every(isEmpty)) return false
    const { names } = this
    try {
      this.table = this.make(
        names ? { names } : { names: row.cells.map((cell) => unguard(cell.trim())), line: row.line },
      )
    } catch (error) {
      throw error instanceof VarveError && error.code === 'LIMIT' ? atLine(error, row.line) : error
    }
    return names !== undefined && this.table.observe(block, place)
  }
}

function uncommented(
  text: AsyncIterable<string>,
  isEdgeList: boolean,
  { options, warn }: ReadContext,
): AsyncIterable<string> {
  const { comment, delimiter, escape: escaper, quote: quoting = '"' } = options
  if (comment === undefined && !isEdgeList) return text
  const syntax = { markers: comment === undefined ? ['#', '%'] : [comment], quote: quoting, escape: escaper, delimiter }
  function warnIfEdge(line: string): void {
    if (/^[#%][\p{L}\p{N}]\S*([,;|\t]\S|\s+[#%]\S)/u.test(line.slice(0, 1000))) {
      warn(
        `${quote(line)} was skipped as a comment. If it is an edge or the header, give the option comment another mark.`,
        'comment',
      )
    }
  }
  return withoutComments(text, syntax, comment === undefined ? warnIfEdge : undefined)
}
