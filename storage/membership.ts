import { MEMBERSHIP_KEY } from './keys.js'
import { packRecord, unpackRecord } from './pack.js'
import type { Mark } from './shared-log.js'
import type { Batch, Store } from './store.js'

/** Which shared log a store is a replica of, and where in it the store's own log ends. */
export interface Membership {
  readonly name: string
  readonly mark: Mark
}

export function putMembership(batch: Batch, { name, mark }: Membership): Batch {
  return batch.put(MEMBERSHIP_KEY, packRecord([JSON.stringify(name), mark.t, mark.digest]))
}

export function deleteMembership(batch: Batch): void {
  batch.delete(MEMBERSHIP_KEY)
}

/** A damaged record counts as none, since a store's place in a shared log can be worked out from its own. */
export function findMembership(store: Store): Membership | undefined {
  if (!store.holds(MEMBERSHIP_KEY)) return undefined
  return unpackRecord(
    store.read(MEMBERSHIP_KEY),
    'the record of its shared log',
    ([name, t, digest]: MembershipRecord) => ({
      name: JSON.parse(name),
      mark: { t, part: 0, digest },
    }),
  )
}

/** The name is JSON, since msgpackr may drop a leading byte-order mark. */
type MembershipRecord = [string, number, Buffer]
