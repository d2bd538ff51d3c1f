// Splits the usual lines of N-Triples and N-Quads into terms, from their bytes. It reports no errors: text with anything
// else in it is left to n3, which stays the authority on the syntax. It knows no database, so it can run on any thread.
import { KeyTable, TableKey } from '../../../model/key-table.js'
import { XSD_STRING } from '../../../model/literal.js'
import { type PackedTriples, TriplePacker } from '../../import/triple-packer.js'
import { isIri, NEEDS_LANGUAGE } from '../core/iri.js'

const [TAB, LF, CR, SPACE, QUOTE, HASH, DOT, OPEN, AT, CARET] = Buffer.from('\t\n\r "#.<@^')
const BLANK_NODE = /_:\w(?:\.?[\w-])*(?=[ \t])/y
/** n3 takes `@version` for a directive. */
const LANGUAGE = /@(?!version)[a-z]+(?:-[a-z\d]+)*(?=[ \t.])/iy
const ESCAPED_STRING = /"(?:[^"\\\r\n]|\\["\\tbnrf]|\\u(?![dD][89a-fA-F])[\da-fA-F]{4})*"/y

/** When the table of terms takes this much memory, it is started again. */
const MOST_BYTES = 2 ** 24

/** Thrown at text that is left to n3. */
const UNUSUAL = Symbol('unusual')

/**
 * What a scanner makes of some lines. A term is numbered when it is first met, and its text is as in the file:
 * `<iri>`, `_:label`, `@language` or `^^<iri>`.
 */
export interface ScannedLines extends PackedTriples {
  /** The line of each triple, counted from 0. If the text must be left to n3 it is missing, and only the terms count. */
  readonly lines: Int32Array | undefined
  readonly lineCount: number
}

export class LineScanner {
  private terms = new KeyTable()
  private readonly packer = new TriplePacker()
  private readonly key = new TableKey()
  private bytes = Buffer.allocUnsafeSlow(0)
  private view = new DataView(this.bytes.buffer)
  /** The same bytes, one for each character, so that native searches find their offsets. */
  private text = ''
  private isAscii = true
  private at = 0
  /** The next backslash and the next CR that have been looked for, or the end of the text if there are no more. */
  private backslash = 0
  private carriageReturn = 0
  /** The last subject, and where it is. Triples mostly come grouped by subject. */
  private readonly subject = { term: 0, from: 0, length: 0 }
  /** The term of the datatype that plain text has anyway, if it has been met. */
  private stringType = 0

  constructor(private readonly hasGraphs: boolean) {}

  /** Scans text that ends with a line end. */
  scan(text: string): ScannedLines {
    const isRestarted = this.terms.bytes > MOST_BYTES
    if (isRestarted) [this.terms, this.stringType] = [new KeyTable(), 0]
    this.load(text)
    this.packer.start(this.text.length, isRestarted)
    const lines: number[] = []
    let lineCount = 0
    try {
      for (; this.at < this.text.length; lineCount++) if (this.readLine()) lines.push(lineCount)
    } catch (error) {
      if (error !== UNUSUAL) throw error
      return { ...this.packer.finish(), lines: undefined, lineCount }
    }
    return { ...this.packer.finish(), lines: new Int32Array(lines), lineCount }
  }

  private load(text: string): void {
    if (this.bytes.length < 3 * text.length) {
      this.bytes = Buffer.allocUnsafeSlow(4 * text.length)
      this.view = new DataView(this.bytes.buffer)
    }
    const length = this.bytes.write(text)
    this.isAscii = length === text.length
    this.text = this.isAscii ? text : this.bytes.toString('latin1', 0, length)
    this.backslash = this.carriageReturn = -1
    this.at = this.subject.length = 0
  }

  /** Returns whether the line added a triple. */
  private readLine(): boolean {
    const next = this.text.indexOf('\n', this.at) + 1
    const end = next > 1 && this.bytes[next - 2] === CR ? next - 2 : next - 1
    if (this.carriageReturn < this.at) this.carriageReturn = this.find('\r')
    if (this.carriageReturn < end) throw UNUSUAL
    const isStatement = this.skipSpace() !== HASH && this.at < end
    if (isStatement) this.readStatement(end)
    this.at = next
    return isStatement
  }

  private readStatement(end: number): void {
    const { bytes, packer } = this
    const subject = this.readSubject(end)
    if (this.skipSpace() !== OPEN) throw UNUSUAL
    const predicate = this.readTerm(end)
    let kind = 0
    if (this.skipSpace() === QUOTE) {
      this.readString(end)
      if (bytes[this.at] === AT || bytes[this.at] === CARET) kind = this.readKind(end)
    } else packer.addEntity(this.readTerm(end))
    const graph = this.skipSpace() === OPEN && this.hasGraphs ? this.readTerm(end) : 0
    if (this.skipSpace() !== DOT) throw UNUSUAL
    this.at++
    const after = this.skipSpace()
    if (after !== LF && after !== CR && after !== HASH) throw UNUSUAL
    packer.describe(subject, predicate, kind, graph)
  }

  private readSubject(end: number): number {
    const { subject, at } = this
    if (subject.length >= 4 && at + subject.length < end && this.repeats(subject.from, subject.length)) {
      this.at += subject.length
      return subject.term
    }
    subject.term = this.readTerm(end)
    subject.from = at
    // Only an IRI ends in a way that no longer term shares.
    subject.length = this.bytes[at] === OPEN ? this.at - at : 0
    return subject.term
  }

  /** Whether the next bytes are the same as some earlier ones, of which there are at least four. */
  private repeats(from: number, length: number): boolean {
    const { view, at } = this
    for (let i = length - 4; i > 0; i -= 4)
      if (view.getInt32(at + i, true) !== view.getInt32(from + i, true)) return false
    return view.getInt32(at, true) === view.getInt32(from, true)
  }

  /** Reads an IRI or a blank node. */
  private readTerm(end: number): number {
    const from = this.at
    if (this.bytes[from] === OPEN) this.passTo('>', end)
    else this.pass(BLANK_NODE)
    return this.terms.get(this.key.setUtf8(this.view, from, this.at)) ?? this.addTerm(from)
  }

  /** Reads a literal's language or datatype. Returns 0 for that of plain text. */
  private readKind(end: number): number {
    const { bytes, at: from } = this
    if (bytes[from] === AT) this.pass(LANGUAGE)
    else if (bytes[from + 1] === CARET && bytes[from + 2] === OPEN) this.passTo('>', end)
    else throw UNUSUAL
    const term = this.terms.get(this.key.setUtf8(this.view, from, this.at)) ?? this.addTerm(from)
    return term === this.stringType ? 0 : term
  }

  /** Checks and numbers the term that has just been passed, and is in `key`. */
  private addTerm(from: number): number {
    const first = this.bytes[from]
    if (first === OPEN && !isIri(this.decode(from + 1, this.at - 1))) throw UNUSUAL
    const datatype = first === CARET ? this.decode(from + 3, this.at - 1) : undefined
    if (datatype !== undefined && (!isIri(datatype) || NEEDS_LANGUAGE.test(datatype))) throw UNUSUAL
    const term = this.packer.addTerm(this.view, from, this.at)
    if (datatype === XSD_STRING) this.stringType = term
    this.terms.add(this.key, term)
    return term
  }

  private readString(end: number): void {
    const from = this.at
    if (this.backslash < from) this.backslash = this.find('\\')
    this.passTo('"', end)
    if (this.backslash >= this.at) this.packer.addUtf8(this.view, from + 1, this.at - 1)
    else {
      this.at = from
      this.pass(ESCAPED_STRING)
      this.packer.addText(unescaped(this.decode(from, this.at)))
    }
  }

  private decode(from: number, to: number): string {
    return this.isAscii ? this.text.slice(from, to) : this.bytes.toString('utf8', from, to)
  }

  private passTo(closing: string, end: number): void {
    this.at = this.text.indexOf(closing, this.at + 1) + 1
    if (this.at === 0 || this.at > end) throw UNUSUAL
  }

  private pass(pattern: RegExp): void {
    pattern.lastIndex = this.at
    if (!pattern.test(this.text)) throw UNUSUAL
    this.at = pattern.lastIndex
  }

  /** Returns the next byte that is no space. */
  private skipSpace(): number {
    const { bytes } = this
    while (bytes[this.at] === SPACE || bytes[this.at] === TAB) this.at++
    return bytes[this.at]
  }

  private find(character: string): number {
    const at = this.text.indexOf(character, this.at)
    return at < 0 ? this.text.length : at
  }
}

/** These escapes are JSON's too, but JSON allows no control character as it is. */
function unescaped(quoted: string): string {
  try {
    return JSON.parse(quoted)
  } catch {
    throw UNUSUAL
  }
}
