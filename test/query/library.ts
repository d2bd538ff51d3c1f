import { decimal, kw, literal, ref, uuid } from 'varve'
import { connect } from '../support/fixture.js'

export const ISBN = '0b1e6b4e-3f0c-4d57-9d0a-3c2f6d1a7e11'

/** Books 1 to 3, people 4 to 6 and the genre 7. */
export async function library(options = {}) {
  const conn = await connect({ sync: false, ...options })
  await conn.transact(`[{:db/ident :title :db/valueType :db.type/string :db/unique :db.unique/identity :db/fulltext true}
    {:db/ident :name :db/valueType :db.type/string :db/unique :db.unique/identity}
    {:db/ident :code :db/valueType :db.type/uuid}
    {:db/ident :copies :db/valueType :db.type/bigint}
    {:db/ident :author :db/valueType :db.type/ref}
    {:db/ident :genre :db/valueType :db.type/ref}
    {:db/ident :child :db/valueType :db.type/ref :db/cardinality :db.cardinality/many}
    {:db/ident :note :db/valueType :db.type/any :db/cardinality :db.cardinality/many}]`)
  await conn.transact([{ title: 'Frankenstein' }, { title: 'The Last Man' }, { title: 'Maria' }])
  await conn.transact([{ name: 'Mary' }, { name: 'Wollstonecraft' }, { name: 'Percy' }, { 'db/ident': ':gothic' }])
  await conn.transact([
    { 'db/id': 1, year: 1818, author: 4, genre: 7, price: decimal('0.10'), code: uuid(ISBN), copies: 500n },
    { 'db/id': 2, year: 1826, author: 4, price: decimal('0.20'), at: new Date('1826-02-03T04:05:06Z') },
    { 'db/id': 3, year: 1798, author: 5, shelf: kw('gothic') },
    { 'db/id': 1, note: [4, 'four', literal('quatre', { language: 'fr' })] },
    { 'db/id': 2, note: [ref(4), ref(7)] },
    { 'db/id': 3, note: [kw('gothic')] },
    { 'db/id': 5, child: 4 },
    { 'db/id': 4, child: 6 },
  ])
  return conn
}

export const ANCESTOR = '[[(above ?a ?b) [?a :child ?b]] [(above ?a ?b) [?a :child ?c] (above ?c ?b)]]'
