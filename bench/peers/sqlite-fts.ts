import type { TextIndex } from '../engines/engine.js'
import { Inserter, openSqlite, select } from './sqlite.js'

export async function indexTexts(folder: string, texts: string[]): Promise<TextIndex> {
  const db = openSqlite(folder)
  db.transaction(() => {
    db.exec('create virtual table texts using fts5 (body)')
    const rows = new Inserter(db, 'texts', 1)
    for (const text of texts) rows.add(text)
    rows.flush()
    db.exec("insert into texts (texts) values ('optimize')")
  })()
  return {
    search: select(db, 'select rowid, body, bm25(texts) from texts where texts match ?'),
    close: () => db.close(),
  }
}
