// The process that `isolate` starts. It registers tsx itself, since an engine's threads would inherit `--import tsx`.
import { register } from 'tsx/esm/api'

register()
const [module, job] = process.argv.slice(2)
const { run } = await import(module)
for await (const item of run(JSON.parse(job))) await new Promise((sent) => process.send(item, sent))
process.exit()
