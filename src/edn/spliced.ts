/** A spliced object, or a string that could pass for syntax. It is a constant, whatever it looks like. */
export class Spliced {
  constructor(readonly value: unknown) {}
}
