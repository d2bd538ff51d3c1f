import { expect, test } from 'vitest'
import { tempFolder } from '../support/fixture.js'
import { AIMS, killRepeatedly } from './kill.js'

test('kill -9 while opening, committing, importing, excising or reindexing loses nothing', async () => {
  const aims = [...Object.keys(AIMS), 'excise', 'open']
  expect(await killRepeatedly(tempFolder(), Number(process.env.SEED ?? 1), aims)).toHaveLength(aims.length)
})
