// Inputs of a given size or depth.

/** `inner` inside `depth` applications of `wrap`. */
export function nest(depth, wrap, inner = 1) {
  let value = inner
  for (let level = 0; level < depth; level++) value = wrap(value, level)
  return value
}

/** Text of `inner` inside `depth` pairs of brackets. */
export const nestText = (depth, open, inner, close) => open.repeat(depth) + inner + close.repeat(depth)

/** A few objects that stand for 2 ** 60, by sharing their parts. Only a refusal that copies nothing can end. */
export const vast = (pair = (part) => [part, part], inner = 1) => nest(60, pair, inner)

/** An array that is as long as an array can be, and takes no memory. */
export const endless = () => new Array(2 ** 32 - 1)

export const FAR = 1_000_000
