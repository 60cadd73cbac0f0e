'use strict'
// Writes the code caches that bin/load.cjs reads, for this version of Node. A cache holds only the functions that
// have run, and each run adds to it. So the commonest commands run once, in a scratch home and against a stand-in.
const { execFile } = require('node:child_process')
const { once } = require('node:events')
const { existsSync, mkdtempSync, renameSync, rmSync, writeFileSync } = require('node:fs')
const { createServer } = require('node:http')
const { tmpdir } = require('node:os')
const { join } = require('node:path')

const clientInfo = { name: 'warm-up', version: '0' }
const MCP_OPENING = [
  { id: 1, method: 'initialize', params: { protocolVersion: '2025-06-18', capabilities: {}, clientInfo } },
  { id: 2, method: 'tools/list' },
].map((message) => `${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`)

const OCTAHEDRON = `v 1 0 0\nv 0 1 0\nv 0 0 1\nv -1 0 0\nv 0 -1 0\nv 0 0 -1
f 1 2 3\nf 2 4 3\nf 4 5 3\nf 5 1 3\nf 2 1 6\nf 4 2 6\nf 5 4 6\nf 1 5 6\n`
const REHEARSALS = [
  'cli health --json',
  'cli mesh convert shape.obj --out shape.glb',
  'cli mesh convert shape.glb --faces 6 --out small.glb',
  'mcp',
]

function rehearse([entry, ...argv]) {
  const { script, cachePath } = require('./load.cjs').start(entry, argv)
  process.on('exit', () => {
    writeFileSync(`${cachePath}.${process.pid}`, script.createCachedData())
    renameSync(`${cachePath}.${process.pid}`, cachePath)
  })
}

async function rehearseAll() {
  const server = createServer((_request, response) => response.end('{"status":"ok"}'))
  await once(server.listen(0, '127.0.0.1').unref(), 'listening')
  const home = mkdtempSync(join(tmpdir(), 'modly-warm-up-'))
  const MODLY_API_URL = `127.0.0.1:${server.address().port}`
  const env = { HOME: home, USERPROFILE: home, SystemRoot: process.env.SystemRoot, MODLY_API_URL }
  try {
    writeFileSync(join(home, 'shape.obj'), OCTAHEDRON)
    for (const words of REHEARSALS) {
      const options = { cwd: home, env, timeout: 30_000 }
      const child = execFile(process.execPath, [__filename, ...words.split(' ')], options)
      child.stdin.on('error', () => {}).end(MCP_OPENING.join(''))
      await once(child, 'close')
    }
  } finally {
    rmSync(home, { recursive: true, force: true }) // The folder that mkdtemp made above.
  }
}

if (process.argv.length > 2) rehearse(process.argv.slice(2))
else if (existsSync(join(__dirname, '..', 'dist', 'bundle.cjs'))) {
  rehearseAll().catch((error) =>
    console.error(`modly will start more slowly, without a code cache: ${error.message}`),
  )
}
