import fc from 'fast-check'

// Properties are seeded, so that a run can be repeated. SEED picks other cases.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 1) })
