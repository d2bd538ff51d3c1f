// The fast way into an import for RDF. Each IRI or blank node is a small integer, so that it is decoded, named and
// resolved once, however often it occurs, and plain text goes from the file to the indexes as UTF-8.
import { Cell, REF } from '../../index/rows/cell.js'
import { type PackedColumns, Rows } from '../../index/rows/rows.js'
import { Ref } from '../../model/values.js'
import type { Expansion } from '../tx/expand.js'
import type { PendingAttribute } from '../tx/pending-attribute.js'
import { EncodedTexts } from './encoded-texts.js'
import { PackedForms } from './packed-forms.js'

interface Predicate {
  readonly name: string
  /** Returns the value that an entity's term stands for on this attribute, if that is not the entity. */
  readonly objectOf?: (term: string) => unknown
}

interface PredicateUse {
  readonly predicate: Predicate
  pending: PendingAttribute | undefined
}

/** What the text of a term means in each place of a triple. */
export interface TermMeanings {
  /** Returns a name with its colon, or a tempid. */
  entity(term: string): string
  predicate(term: string): Predicate
  /** Returns the function that reads the literals of a language or datatype. */
  kind(term: string): (text: string) => unknown
  /** Whether to import the triples of a graph, or of the default one. */
  isWanted(term: string | undefined): boolean
}

/** The terms of some consecutive batches, with what has been found out about each. */
export class TermDictionary {
  /** Row `n` has the text of term `n + 1`. */
  private readonly texts = Rows.packed(0)
  /** For each entity, its id in the import, or 0 until it is first used. */
  private ids = new Float64Array(16)
  private readonly predicates = new Map<number, Predicate>()
  private readonly kinds = new Map<number, (text: string) => unknown>()

  constructor(readonly meanings: TermMeanings) {}

  add(terms: PackedColumns): void {
    const { texts, ids } = this
    const rows = Rows.fromColumns(terms)
    for (let i = 0; i < rows.size; i++) texts.pushRow(rows, i)
    if (texts.size < ids.length) return
    this.ids = new Float64Array(4 * texts.size)
    this.ids.set(ids)
  }

  textOf(term: number): string {
    return this.texts.object(term - 1) as string
  }

  identifierOf(term: number): string {
    return this.meanings.entity(this.textOf(term))
  }

  idOf(term: number, expansion: Expansion): number {
    if (this.ids[term] === 0) this.ids[term] = expansion.references.resolve(this.identifierOf(term))
    return this.ids[term]
  }

  predicate(term: number): Predicate {
    let predicate = this.predicates.get(term)
    if (!predicate) {
      predicate = this.meanings.predicate(this.textOf(term))
      this.predicates.set(term, predicate)
    }
    return predicate
  }

  literal(kind: number, text: string): unknown {
    let read = this.kinds.get(kind)
    if (!read) {
      read = this.meanings.kind(this.textOf(kind))
      this.kinds.set(kind, read)
    }
    return read(text)
  }
}

/** Triples that each stand for `['db/add', subject, predicate, object]`, in an import of triples. */
export class TripleBatch extends PackedForms {
  private rows: Rows
  private readonly texts: EncodedTexts

  constructor(
    private readonly terms: TermDictionary,
    triples: PackedColumns,
  ) {
    super()
    this.rows = Rows.fromColumns(triples)
    this.texts = new EncodedTexts(this.rows.bytes, false)
  }

  get length(): number {
    return this.rows.size
  }

  /** Drops the triples of the graphs that are not wanted. Takes a line for each triple, and returns those that are left. */
  select(lines: number[]): number[] {
    const { rows, terms } = this
    const kept: number[] = []
    for (let i = 0, isWanted = false; i < rows.size; i++) {
      const graph = rows.t[i]
      if (i === 0 || graph !== rows.t[i - 1])
        isWanted = terms.meanings.isWanted(graph ? terms.textOf(graph) : undefined)
      if (isWanted) kept.push(i)
    }
    if (kept.length === rows.size) return lines
    this.rows = rows.gather(Uint32Array.from(kept), 0, kept.length)
    return kept.map((i) => lines[i])
  }

  at(i: number): unknown {
    const { rows, terms } = this
    const predicate = terms.predicate(rows.a[i])
    const subject = terms.identifierOf(rows.e[i])
    const value = this.valueAt(i, predicate) ?? new Ref(terms.identifierOf(rows.numbers[i]))
    return ['db/add', subject, predicate.name, value]
  }

  expander(expansion: Expansion): ((i: number) => void) | undefined {
    const { rows, terms } = this
    const uses: PredicateUse[] = []
    const places = new Map<number, number>()
    const placeOfRow = new Int32Array(rows.size)
    for (let i = 0; i < rows.size; i++) {
      const term = rows.a[i] | 0
      let place = places.get(term)
      if (place === undefined) {
        place = uses.push({ predicate: terms.predicate(term), pending: undefined }) - 1
        places.set(term, place)
      }
      placeOfRow[i] = place
    }
    if (!uses.every(({ predicate }) => expansion.isPlainKey(predicate.name))) return undefined
    const cell = new Cell()
    return (i) => {
      const e = expansion.subject(undefined, terms.idOf(rows.e[i] | 0, expansion))
      const use = uses[placeOfRow[i]]
      use.pending ??= expansion.attributes.findOrInfer(use.predicate.name)
      if (rows.kinds[i] !== REF && rows.until[i] === 0) {
        expansion.addText(e, use.pending, rows.read(i, cell))
        return
      }
      const value = this.valueAt(i, use.predicate)
      if (value === undefined) expansion.addRef(e, use.pending, terms.idOf(rows.numbers[i] | 0, expansion))
      else expansion.assertOne(e, use.pending, value)
    }
  }

  /** Returns the object of a triple, unless it is an entity. */
  private valueAt(i: number, { objectOf }: Predicate): unknown {
    const { rows, terms } = this
    if (rows.kinds[i] === REF) return objectOf?.(terms.textOf(rows.numbers[i]))
    const text = this.texts.textAt(rows.numbers[i] | 0)
    return rows.until[i] === 0 ? text : terms.literal(rows.until[i], text)
  }
}
