// Reads entries, of one line or several, and runs them.
import { createInterface, type Interface } from 'node:readline'
import { Readable } from 'node:stream'
import type { Connection } from '../../index.js'
import { counted } from '../output/counted.js'
import { ClosedPipe, reportError, writeLines } from '../output/streams.js'
import { firstQuery } from '../reports/hints.js'
import { runEntry } from './commands.js'
import { complete } from './complete.js'
import { Draft, onOneLine } from './forms.js'
import { HISTORY_SIZE, History } from './history.js'
import { Shell } from './shell.js'

/** Without a terminal it runs what is piped in, with no prompts and no history. */
export async function runRepl(conn: Connection): Promise<void> {
  const isTerminal = Boolean(process.stdin.isTTY && process.stdout.isTTY)
  if (isTerminal) await writeLines(greeting(conn))
  await new Loop(new Shell(conn), isTerminal ? new History() : undefined).run()
}

function greeting(conn: Connection): string[] {
  const db = conn.db()
  const query = firstQuery(db, db.attributes())
  const size = `${counted(db.attributes().length, 'attribute')} after ${counted(db.t, 'transaction')}`
  return [`${size}. Type .help for help, or try:`, `  ${query ?? '.transact [{:title "Emma" :year 1815}]'}`]
}

class Loop {
  private readonly lines: Interface
  /** The lines so far of an entry that is unfinished. */
  private draft = new Draft()
  private readonly entries = new Readable({ objectMode: true, read() {} })
  /** How many entries have yet to finish running. */
  private waiting = 0
  private isClosed = false

  constructor(
    private readonly shell: Shell,
    private readonly history: History | undefined,
  ) {
    this.lines = createInterface({
      input: process.stdin,
      output: history && process.stdout,
      crlfDelay: Infinity,
      history: history?.entries.slice(),
      historySize: HISTORY_SIZE,
      completer: (line: string) => complete(shell.state, this.draft.text + line),
    })
    this.lines.on('line', (line) => this.take(line))
    this.lines.on('SIGINT', () => this.discard())
    this.lines.on('close', () => {
      this.isClosed = true
      if (!history) this.submit() // What a script leaves unfinished is an error to report.
      this.entries.push(null)
    })
    // Readline would recall single lines, where a whole entry is wanted.
    this.lines.on('history', (lines) => {
      const entry = this.draft.with(lines[0])
      if (!entry.isUnfinished) history?.add(onOneLine(entry.text))
      lines.splice(0, lines.length, ...(history?.entries ?? []))
    })
  }

  async run(): Promise<void> {
    this.prompt()
    try {
      for await (const entry of this.entries) {
        await this.enter(entry)
        if (this.shell.isOver) return
        this.waiting--
        this.prompt()
      }
      if (this.history) await writeLines([''])
    } finally {
      this.lines.close()
      process.stdin.destroy()
    }
  }

  /** Pasted lines come all at once, so entries are put together as they arrive, and wait their turn to run. */
  private take(line: string): void {
    this.draft = this.draft.with(line)
    if (!this.draft.isUnfinished) this.submit()
    this.prompt()
  }

  private submit(): void {
    const entry = this.draft.text.replace(/^(\s*;.*)+/, '').trim()
    this.draft = new Draft()
    if (entry === '') return
    this.waiting++
    this.entries.push(entry)
  }

  private async enter(entry: string): Promise<void> {
    // A query holds the thread, so only the terminal itself can act on Ctrl-C meanwhile.
    this.setRawMode(false)
    try {
      await this.shell.conn.sync()
      await runEntry(this.shell, entry)
    } catch (error) {
      if (error instanceof ClosedPipe) throw error
      reportError(error)
    } finally {
      this.setRawMode(true)
    }
  }

  private setRawMode(isRaw: boolean): void {
    if (this.history && !this.isClosed) process.stdin.setRawMode(isRaw)
  }

  private prompt(): void {
    if (!this.history || this.isClosed || this.waiting > 0) return
    const { prompt } = this.shell
    this.lines.setPrompt(this.draft.isUnfinished ? '... '.padStart(prompt.length) : prompt)
    this.lines.prompt(true)
  }

  /** Ctrl-C drops what has been typed. */
  private discard(): void {
    const hadText = this.draft.isUnfinished || this.lines.line !== ''
    this.draft = new Draft()
    this.lines.write(null, { ctrl: true, name: 'e' })
    this.lines.write(null, { ctrl: true, name: 'u' })
    process.stdout.write(hadText ? '\n' : '(Ctrl-D or .exit leaves)\n')
    this.prompt()
  }
}
