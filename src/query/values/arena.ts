// Allocating a typed array takes longer than a small query does, and the first touch of a large one takes longer than
// filling it. So finished runs hand their arrays on to later ones.
import type { Budget } from '../../db/budget.js'

type Numbers = Float64Array | Int32Array

/** An array's size class is the base-2 logarithm of its length. Large arrays wait for reuse only until a collection. */
const LARGEST_SMALL = 16
const LARGEST_RECYCLED = 22
const MOST_IDLE_BYTES = 2 ** 23
const MOST_IDLE_LARGE = 4

function sizeClassOf(length: number): number {
  return length <= 16 ? 4 : 32 - Math.clz32(length - 1)
}

/** The idle arrays of one type. All the runs of a thread share it, and nothing else refers to an array in it. */
class Recycler<T extends Numbers> {
  private readonly small: T[][] = Array.from({ length: LARGEST_SMALL + 1 }, () => [])
  private readonly large: WeakRef<T>[][] = Array.from({ length: LARGEST_RECYCLED + 1 }, () => [])
  private bytes = 0

  constructor(private readonly itemBytes: number) {}

  take(sizeClass: number): T | undefined {
    if (sizeClass > LARGEST_SMALL) return this.takeLarge(sizeClass)
    const array = this.small[sizeClass].pop()
    if (array) this.bytes -= this.itemBytes << sizeClass
    return array
  }

  put(array: T, sizeClass: number): void {
    if (sizeClass > LARGEST_SMALL) {
      if (this.large[sizeClass].push(new WeakRef(array)) > MOST_IDLE_LARGE) this.large[sizeClass].shift()
    } else if (this.bytes < MOST_IDLE_BYTES) {
      this.bytes += this.itemBytes << sizeClass
      this.small[sizeClass].push(array)
    }
  }

  private takeLarge(sizeClass: number): T | undefined {
    const idle = this.large[sizeClass] ?? []
    let array: T | undefined
    while (!array && idle.length > 0) array = idle.pop()?.deref()
    return array
  }
}

const idleDoubles = new Recycler<Float64Array>(8)
const idleInts = new Recycler<Int32Array>(4)

/** The typed arrays of one run. An array's length is a power of two, and what it holds at first is arbitrary. */
export class Arena {
  /** Long work on its arrays, which is done a step at a time. No operator runs from the first step of a chore to its last. */
  readonly chores: Iterator<void>[] = []
  private readonly takenDoubles: Float64Array[] = []
  private readonly takenInts: Int32Array[] = []
  /** The memory that it holds. */
  bytes = 0
  private isSuspended = false

  constructor(public budget: Budget) {}

  doubles(length: number, isZeroed = false): Float64Array {
    const sizeClass = sizeClassOf(length)
    const size = sizeClass < 31 ? 1 << sizeClass : 2 ** sizeClass
    this.reserve(size * 8)
    const idle = idleDoubles.take(sizeClass)
    if (isZeroed) idle?.fill(0)
    const array = idle ?? new Float64Array(size)
    if (sizeClass <= LARGEST_RECYCLED) this.takenDoubles.push(array)
    return array
  }

  ints(length: number, isZeroed = false): Int32Array {
    const sizeClass = sizeClassOf(length)
    const size = sizeClass < 31 ? 1 << sizeClass : 2 ** sizeClass
    this.reserve(size * 4)
    const idle = idleInts.take(sizeClass)
    if (isZeroed) idle?.fill(0)
    const array = idle ?? new Int32Array(size)
    if (sizeClass <= LARGEST_RECYCLED) this.takenInts.push(array)
    return array
  }

  /** Notes that an array has been outgrown. One that will be recycled stays taken until the run ends. */
  discard(array: Numbers): void {
    if (array.length > 1 << LARGEST_RECYCLED) this.reserve(-array.byteLength)
  }

  /** Accounts for memory outside the heap that the run holds until it ends. */
  reserve(bytes: number): void {
    this.bytes += bytes
    this.budget.reserve(bytes)
  }

  /** Keeps every array for a later run, and takes them off the budget of this one. */
  suspend(): void {
    this.budget.reserve(-this.bytes)
    this.isSuspended = true
  }

  resume(budget: Budget): void {
    this.budget = budget
    this.isSuspended = false
    budget.reserve(this.bytes)
  }

  /** Takes back every array. Nothing may use one afterwards. */
  release(): void {
    const { takenDoubles, takenInts } = this
    if (!this.isSuspended) this.reserve(-this.bytes)
    for (let array = takenDoubles.pop(); array; array = takenDoubles.pop())
      idleDoubles.put(array, sizeClassOf(array.length))
    for (let array = takenInts.pop(); array; array = takenInts.pop()) idleInts.put(array, sizeClassOf(array.length))
  }
}
