import { once } from 'node:events'
import { connect, createServer } from 'node:net'

import { afterTest } from './cleanup.js'

/** Listens on a free loopback port until the test ends, and gives the server's URL. */
export async function listen(server) {
  const sockets = new Set()
  server.on('connection', (socket) =>
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket))),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  afterTest(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  return `http://127.0.0.1:${server.address().port}`
}

/** A loopback port for a program that must be told one. */
export async function freePort() {
  const server = createServer()
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return String(port)
}

/** A URL that refuses connections until the test ends: the near end of a connection of ours, so nothing can take it. */
export async function closedUrl() {
  const { port } = new URL(await listen(createServer()))
  const socket = connect({ host: '127.0.0.1', port: Number(port) }).on('error', () => {})
  await once(socket, 'connect')
  afterTest(() => socket.destroy())
  return `http://127.0.0.1:${socket.localPort}`
}
