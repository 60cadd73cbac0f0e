import { join } from 'node:path'

import { expect } from 'chai'

import { jobFields } from '../../dist/cli/make/fields.js'
import { readSheet } from '../../dist/cli/make/sheet.js'
import { contextOf } from '../support/context.js'
import { picture } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'
import { setUpShapes } from './support.js'

describe('make --sheet', () => {
  it('gives one job for each row, and one generation to rows that differ in finishing', async () => {
    const { user, modly, read } = await setUpShapes()
    await user.write('plan/art/knight.png', picture(1))
    await user.write('plan/art/crate.png', picture(2))
    const rows = [
      'Input,NAME,Height,faces,format,take,Param:STEPS,notes',
      'art/knight.png,knight,1.8m,200,,3,,the hero',
      'art/knight.png,minis/knight,32mm,,STL,3,,',
      'art/crate.png,,60cm,,,,30,',
      ',,,,,,,only a remark',
    ]
    await user.write('plan/jobs.csv', rows.join('\r\n'))
    const args = [
      'make',
      '--sheet',
      'plan/jobs.csv',
      '--model',
      'kit/shape',
      '--faces',
      '100',
      '--out-dir',
      'out',
    ]
    const { results, warnings } = await user.data(args)
    expect(results.map(({ out }) => out)).to.eql(
      ['knight.glb', 'minis/knight.stl', 'crate.glb'].map((name) => join(user.cwd, 'out', name)),
    )
    expect(results.map(({ row, take }) => [row, take])).to.eql([
      [2, 3],
      [3, 3],
      [4, 1],
    ])
    expect(results.map(({ triangles }) => triangles > 100)).to.eql([true, false, false])
    expect(results[1].size[2]).to.be.closeTo(32, 0.01)
    expect((await read('out/minis/knight.stl')).readUInt32LE(80)).to.equal(results[1].triangles)
    expect(modly.generations.map(({ params: { seed, steps } }) => [seed, steps])).to.eql([
      [7, 20],
      [5, 30],
    ])
    expect(warnings.filter(({ code }) => code === 'COLUMNS_IGNORED')).to.have.length(1)
    expect((await user.data(args)).summary.skipped).to.equal(3)
  })

  it('reports every bad cell at once, by row and column, before anything runs', async () => {
    const { user, modly } = await setUpShapes()
    const rows = [
      'input,name,height,param:steps,model,preview',
      '1.png,,tall,,,',
      '',
      'none.png,../up,,99,,',
      '2.png,,,,kit/none,maybe',
      '3.png,,,,,',
      ',nothing,,,,',
    ]
    await user.write('jobs.csv', rows.join('\n'))
    const { code, error } = await user.json(['make', '--sheet', 'jobs.csv', '--model', 'kit/shape'])
    expect(error.details.badCells.map(({ row, column }) => `${row} ${column}`)).to.have.members([
      '2 height',
      '4 name',
      '4 input',
      '4 param:steps',
      '5 model',
      '5 preview',
      '7 input',
    ])
    expect([code, modly.generations.length]).to.eql([7, 0])
    expect(error.message).to.contain('Row 2, height: ')
  })

  it('reads a sheet as spreadsheets save it', async () => {
    const user = await createSandbox()
    const rowsOf = async (content) => {
      await user.write('jobs.csv', content)
      const { rows, badCells } = await readSheet(contextOf(user), 'jobs.csv', jobFields)
      return { rows: rows.map(({ options }) => options), badCells }
    }
    const plain = await rowsOf(
      'prompt,height,faces,printable,param:cfg\n"a café, red",1.8m,"20,000",yes,7.5\n',
    )
    expect(plain.rows).to.eql([
      {
        prompt: ['a café, red'],
        height: { millimetres: 1800 },
        faces: 20000,
        printable: true,
        param: ['cfg=7.5'],
      },
    ])
    const tabs = 'Prompt\tHeight\tFaces\tPrintable\tparam:cfg\r\na café, red\t1.8m\t20k\tTRUE\t7.5\r\n'
    for (const content of [
      '\uFEFFprompt;height;faces;printable;param:cfg;;\r\na café, red;1,8m;20000;x;7,5;;\r\n;;;;;;\r\n\r\n',
      'Level one;;;;\nprompt;height;faces;printable;param:cfg\r\na café, red;1,8m;20000;1;7,5\n',
      Buffer.from(`\uFEFF${tabs}`, 'utf16le'),
    ])
      expect(await rowsOf(content)).to.eql(plain)
    expect((await rowsOf('prompt\na lamp; tall\n"a chair, red"\n')).rows).to.eql([
      { prompt: ['a lamp; tall'] },
      { prompt: ['a chair, red'] },
    ])
  })
})
