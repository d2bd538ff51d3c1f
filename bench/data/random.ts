/** Numbers from 0 up to 1, the same for the same seed: a counter, scrambled by MurmurHash3's finalizer. */
export function seeded(seed: number): () => number {
  let counter = scramble(seed)
  return () => {
    counter = (counter + 0x9e3779b9) | 0
    return scramble(counter) / 2 ** 32
  }
}

function scramble(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b)
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35)
  return (twice ^ (twice >>> 16)) >>> 0
}

export function pick<T>(items: readonly T[], random: () => number): T {
  return items[Math.floor(random() * items.length)]
}
