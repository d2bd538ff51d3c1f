// Runs the `js` blocks of each page, in order, as one module in an empty project that has the built package.
// A statement followed by `// => value` must give that value, and one followed by `// throws CODE` must fail so.
import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { promisify } from 'node:util'
import ts from 'typescript'
import { expect, test } from 'vitest'
import { tempFolder } from './support/fixture.js'

const pages = ['README.md', 'CONTRIBUTING.md', ...readdirSync('docs').map((file) => `docs/${file}`)]
  .filter((page) => page.endsWith('.md'))
  .map((page) => ({ page, text: readFileSync(page, 'utf8') }))

const STATED = /^\s*\/\/ (=>|throws) (.*(?:\n[ \t]*\/\/ {2,}.*|\n[ \t]*\/\/ [\]})].*)*)/

/** The page with all but its code blanked, so that an error gives the page's own line. */
function codeOf(text) {
  let isCode = false
  const lines = text.split('\n').map((line) => {
    if (line.startsWith('```')) isCode = line === '```js'
    return isCode && !line.startsWith('```') ? line : ''
  })
  return lines.join('\n')
}

function withChecks(code) {
  const { statements } = ts.createSourceFile('page.js', code, ts.ScriptTarget.Latest, true)
  let [result, checks] = [code, 0]
  for (const statement of [...statements].reverse()) {
    const [, kind, stated] = STATED.exec(code.slice(statement.end)) ?? []
    if (!kind || !ts.isExpressionStatement(statement)) continue
    const [actual, expected] = [statement.expression.getText(), stated.replace(/\n\s*\/\//g, ' ')]
    const check =
      kind === '=>'
        ? `;assertion.deepStrictEqual(${actual}, (${expected}));`
        : `;await assertion.rejects(async () => ${actual}, { code: '${/^\w+/.exec(expected)}' });`
    result = result.slice(0, statement.getStart()) + check + result.slice(statement.end)
    checks++
  }
  expect(checks, 'every stated result follows a top-level expression').toBe(
    code.match(/\/\/ (=>|throws) /g)?.length ?? 0,
  )
  return `import assertion from 'node:assert';${result}`
}

test.each(pages.filter(({ text }) => text.includes('```js\n')))(
  'the examples in $page give their results',
  async ({ text }) => {
    const folder = tempFolder()
    mkdirSync(join(folder, 'node_modules'))
    symlinkSync(resolve('.'), join(folder, 'node_modules/varve'), 'junction')
    symlinkSync(resolve('node_modules/@comunica'), join(folder, 'node_modules/@comunica'), 'junction')
    writeFileSync(join(folder, 'page.mjs'), withChecks(codeOf(text)))
    await promisify(execFile)(process.execPath, ['page.mjs'], { cwd: folder, timeout: 60_000 })
  },
)

test.each(pages)('the links in $page lead somewhere', ({ page, text }) => {
  const targets = [...text.replace(/```[\s\S]*?```|`[^`\n]*`/g, '').matchAll(/\]\((?!\w+:)([^)#]+)[^)]*\)/g)]
  const files = targets.map(([, target]) => resolve(page, '..', target))
  expect(files.filter((file) => !existsSync(file))).toEqual([])
})
