import { Keyword, Sym } from '../../model/keyword.js'
import { isPlainObject, List } from '../../model/values.js'
import { Spliced } from '../edn/spliced.js'

/** A larger form is not cached. */
const MOST_TOKENS = 400
const LONGEST_STRING = 400
/** The cache starts afresh when it has this many nodes. */
const MOST_NODES = 20_000

const [ARRAY, LIST, OBJECT, MAP, SPLICED, END] = Array.from({ length: 6 }, () => Symbol())

class Node<T> {
  readonly next = new Map<unknown, Node<T>>()
  value: T | undefined
}

/**
 * Remembers what was made from a form, by the form's content. It is a trie of tokens, so a literal that is written
 * afresh for each call is found without building a key, and a form that has been changed is simply another form.
 */
export class FormCache<T> {
  private root = new Node<T>()
  private nodes = 0
  private tokens = 0

  constructor(private readonly make: (form: unknown) => T) {}

  get(form: unknown): T {
    if (this.nodes > MOST_NODES) [this.root, this.nodes] = [new Node(), 0]
    this.tokens = 0
    const node = this.follow(this.root, form)
    if (!node) return this.make(form)
    node.value ??= this.make(form)
    return node.value
  }

  /** The node after a form's tokens, or undefined if the form can't be cached. */
  private follow(node: Node<T>, form: unknown): Node<T> | undefined {
    if (++this.tokens > MOST_TOKENS) return undefined
    if (typeof form === 'string') return form.length > LONGEST_STRING ? undefined : this.step(node, form)
    if (Array.isArray(form)) return this.followAll(this.step(node, form instanceof List ? LIST : ARRAY), form)
    if (isPlainObject(form)) {
      const keys = this.followAll(this.step(node, OBJECT), Object.keys(form))
      return keys && this.followAll(keys, Object.values(form))
    }
    if (form instanceof Map) return this.followAll(this.step(node, MAP), [...form])
    if (form instanceof Spliced) return this.follow(this.step(node, SPLICED), form.value)
    const isAtom =
      form instanceof Keyword || form instanceof Sym || typeof form === 'number' || typeof form === 'boolean'
    return isAtom || form === null ? this.step(node, form) : undefined
  }

  private followAll(start: Node<T>, forms: readonly unknown[]): Node<T> | undefined {
    let node: Node<T> | undefined = start
    for (let i = 0; node && i < forms.length; i++) node = this.follow(node, forms[i])
    return node && this.step(node, END)
  }

  private step({ next }: Node<T>, token: unknown): Node<T> {
    let node = next.get(token)
    if (!node) {
      node = new Node()
      next.set(token, node)
      this.nodes++
    }
    return node
  }
}
