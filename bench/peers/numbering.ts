/** Gives tempids the integer ids that a peer stores, counting from 1 in order of first use. */
export function numbering(): (tempid: string | number) => number {
  const ids = new Map<string | number, number>()
  return (tempid) => {
    let id = ids.get(tempid)
    if (id === undefined) {
      id = ids.size + 1
      ids.set(tempid, id)
    }
    return id
  }
}
