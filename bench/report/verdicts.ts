import { median } from '../measure.js'
import type { Measurement } from '../suites/suite.js'
import { WORKLOADS, type Workload } from '../workloads.js'

/** How varve did against one target. */
export interface Verdict {
  workload: Workload
  /** varve's median. */
  value: number
  /** What the target is a multiple of, if it is one. */
  baseline?: Measurement
  /** The figure that the target limits: the ratio to the baseline, or else the value itself. */
  score: number
  most: number
  met: boolean
}

export function measurementsOf(measurements: readonly Measurement[], workload: string): Measurement[] {
  return measurements.filter((measurement) => measurement.workload === workload)
}

export function fastest(measurements: readonly Measurement[]): Measurement | undefined {
  return measurements.toSorted((x, y) => median(x.samples) - median(y.samples))[0]
}

/** The verdicts on those targets for which both varve and a baseline were measured. */
export function verdictsOf(measurements: readonly Measurement[]): Verdict[] {
  return WORKLOADS.flatMap((workload) => {
    const own = measurementsOf(measurements, workload.name).find(({ engine }) => engine === 'varve')
    if (!own || !workload.target) return []
    const { most, of } = workload.target
    const rivals = measurementsOf(measurements, of?.workload ?? workload.name)
    const baseline = fastest(rivals.filter(({ engine }) => of?.engines.includes(engine)))
    if (of && !baseline) return []
    const value = median(own.samples)
    const score = baseline ? value / median(baseline.samples) : value
    return { workload, value, baseline, score, most, met: score <= most }
  })
}
