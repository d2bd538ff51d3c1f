/** A base class whose instances are functions. */
export abstract class Callable {
  constructor() {
    const self: Callable = Object.setPrototypeOf((...args: unknown[]) => self.invoke(args), new.target.prototype)
    // biome-ignore lint/correctness/noConstructorReturn: the function takes the place of `this`, for subclasses too
    return self
  }

  /** @internal */
  protected abstract invoke(args: unknown[]): unknown
}

// Gives instances `call`, `apply` and `bind`.
Object.setPrototypeOf(Callable.prototype, Function.prototype)
