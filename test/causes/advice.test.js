import { expect } from 'chai'

import { afterUndo } from '../../dist/core/causes/catalog/advice.js'
import { CATALOG } from '../../dist/core/causes/catalog/index.js'
import { describeCause } from '../../dist/core/causes/causes.js'

const NEEDS_THE_FOLDER = /ext (setup|update|rollback)|Repair/

describe('advice after an install was undone', () => {
  it('needs the folder that failed for no cause', () => {
    const entries = CATALOG.flatMap((group) => group.entries)
    const fixes = entries.map((entry) => describeCause(entry, () => undefined).fix)
    expect(fixes.filter((fix) => NEEDS_THE_FOLDER.test(fix))).not.to.be.empty
    expect(fixes.map(afterUndo).filter((fix) => NEEDS_THE_FOLDER.test(fix))).to.eql([])
  })
})
