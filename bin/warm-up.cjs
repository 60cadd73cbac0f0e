'use strict'
// Writes the code caches that bin/load.cjs reads, for this version of Node. A cache holds only the functions that
// have run, so the usual commands are rehearsed, in a scratch folder and against a stand-in for Modly.
const { execFile } = require('node:child_process')
const { once } = require('node:events')
const { existsSync, mkdtempSync, renameSync, rmSync, writeFileSync } = require('node:fs')
const { createServer } = require('node:http')
const { tmpdir } = require('node:os')
const { join } = require('node:path')

const clientInfo = { name: 'warm-up', version: '0' }
const MCP_OPENING = [
  { id: 1, method: 'initialize', params: { protocolVersion: '2025-06-18', capabilities: {}, clientInfo } },
  { method: 'notifications/initialized' },
  { id: 2, method: 'tools/list' },
].map((message) => `${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`)

const REHEARSALS = [
  ['cli', 'health', '--json'],
  ['cli', 'workflow-run', 'status', 'run', '--json'],
  ['cli', 'make', join(__dirname, '..', 'examples', 'robot.png')],
  ['cli', 'make', '--help'],
  ['mcp'],
]

function answer({ method, url }) {
  if (url === '/health') return { status: 'ok' }
  if (url === '/model/all') return [{ id: 'model', active: true }]
  return { run_id: 'run', status: method === 'POST' ? 'pending' : 'done', output_url: '/workspace/mesh.glb' }
}

/** Each rehearsal starts from the cache of the one before, and adds to it. */
function rehearse([entry, ...argv]) {
  const { script, cachePath } = require('./load.cjs').start(entry, argv)
  process.on('exit', () => {
    writeFileSync(`${cachePath}.${process.pid}`, script.createCachedData())
    renameSync(`${cachePath}.${process.pid}`, cachePath)
  })
}

async function rehearseAll() {
  const server = createServer((request, response) => {
    request.resume().on('end', () => response.end(JSON.stringify(answer(request))))
  })
  await once(server.listen(0, '127.0.0.1').unref(), 'listening')
  const cwd = mkdtempSync(join(tmpdir(), 'modly-warm-up-'))
  const env = {
    SHELL: 'sh',
    HOME: cwd,
    USERPROFILE: cwd,
    SystemRoot: process.env.SystemRoot,
    MODLY_API_URL: `127.0.0.1:${server.address().port}`,
  }
  try {
    for (const args of REHEARSALS) {
      const child = execFile(process.execPath, [__filename, ...args], { cwd, env, timeout: 30_000 })
      child.stdin.on('error', () => {}).end(MCP_OPENING.join(''))
      await once(child, 'close')
    }
  } finally {
    rmSync(cwd, { recursive: true, force: true }) // The folder that mkdtemp made above.
  }
}

if (process.argv.length > 2) rehearse(process.argv.slice(2))
else if (existsSync(join(__dirname, '..', 'dist', 'bundle.cjs'))) {
  rehearseAll().catch((error) =>
    console.error(`modly will start more slowly, without a code cache: ${error.message}`),
  )
}
