// From a parser's quads to transaction data.
import type * as RDF from '@rdfjs/types'
import { kw, ref, type TxForm, VarveError } from '../../index.js'
import { quote } from '../errors.js'
import { type Batch, checkRecordSize, type Reading } from '../reading.js'
import { valueOfLiteral } from './literals.js'
import { NO_BASE } from './speller.js'

interface Predicate {
  readonly name: string
  /** Whether it is a stored attribute whose values are keywords, and not the entities that they name. */
  readonly takesKeywords: boolean
}

const MOST_PREDICATES = 10_000

export class Triples {
  /** What the parser is to resolve relative IRIs against. */
  readonly base: string
  private forms: TxForm[] = []
  private readonly predicates = new Map<string, Predicate>()
  /** Triples mostly come grouped by subject. */
  private subject = { iri: '', name: '' }
  private hasGraph = false
  private sizeSinceQuad = 0

  constructor(private readonly reading: Reading) {
    this.base = reading.options.base ?? NO_BASE
  }

  add({ subject, predicate, object, graph }: RDF.Quad): void {
    this.sizeSinceQuad = 0
    if (!this.isWanted(graph)) return
    const { name, takesKeywords } = this.predicate(predicate.value)
    if (subject.termType !== 'NamedNode' || subject.value !== this.subject.iri) {
      this.subject = { iri: subject.termType === 'NamedNode' ? subject.value : '', name: this.entity(subject) }
    }
    this.forms.push(['db/add', this.subject.name, name, this.value(object, takesKeywords)])
  }

  /** The forms since the last call, after this much more text. It refuses a statement that goes on without end. */
  take(size: number, line: number): Batch {
    checkRecordSize(this.sizeSinceQuad, line)
    this.sizeSinceQuad += size
    const { forms } = this
    this.forms = []
    return { forms }
  }

  /** The last forms. */
  end(): Batch {
    const { graph } = this.reading.options
    if (graph === undefined || this.hasGraph) return { forms: this.forms }
    throw new VarveError('NOT_FOUND', `There is no graph ${quote(graph)}. Give its whole IRI, or 'default'.`, { graph })
  }

  private isWanted(graph: RDF.Term): boolean {
    const { options, warn } = this.reading
    const isDefault = graph.termType === 'DefaultGraph'
    if (options.graph === undefined) {
      if (!isDefault && !this.hasGraph) {
        warn(`Named graphs, such as <${graph.value}>, were merged into one. To read only one, give the option graph.`)
      }
      this.hasGraph ||= !isDefault
      return true
    }
    const isWanted = options.graph === (isDefault ? 'default' : graph.value)
    this.hasGraph ||= isWanted
    return isWanted
  }

  private predicate(iri: string): Predicate {
    let predicate = this.predicates.get(iri)
    if (predicate) return predicate
    const name = structuredClone(this.reading.speller.name(iri))
    predicate = { name, takesKeywords: this.reading.db.attribute(name)?.type === 'keyword' }
    if (this.predicates.size < MOST_PREDICATES) this.predicates.set(structuredClone(iri), predicate)
    return predicate
  }

  /** A name, or for a blank node a tempid. */
  private entity(term: RDF.Term): string {
    if (term.termType === 'NamedNode') return this.reading.speller.name(term.value)
    if (term.termType === 'BlankNode') return `_:${term.value}`
    throw new VarveError('SYNTAX', 'A triple as a term (RDF-star) is not supported. Describe it with rdf:Statement.')
  }

  private value(term: RDF.Term, takesKeywords: boolean): unknown {
    if (term.termType === 'Literal') return valueOfLiteral(term, this.reading.speller.resolved(term.datatype.value))
    return takesKeywords && term.termType === 'NamedNode' ? kw(this.entity(term)) : ref(this.entity(term))
  }
}
