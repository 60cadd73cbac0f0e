import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'

import { listen } from '../support/ports.js'
import { dialectAt } from './dialects.js'

/** How a PNG and a JPEG begin in base64. */
const PICTURE = /iVBORw0KGgo|\/9j\/[24]/

/** The envelope in a tool's result, as the client showed it to the model. */
function envelopeIn(text) {
  const [line] = /\{"ok":.*\}/.exec(text) ?? []
  if (!line) throw new Error(`The model was shown no envelope: ${text}`)
  return JSON.parse(line)
}

/**
 * A language model on loopback that follows a script: a generator that yields `[tool, arguments]` and is sent each
 * envelope. `outcome` gets what the script returns or throws, `requests` all that the client sent, `calls` the tools
 * that were called, and `bytes` the size of the text that they gave.
 */
export async function startScriptedModel(script) {
  const model = { requests: [], calls: [], bytes: 0, outcome: undefined }

  function nextCall(dialect, request) {
    const tools = dialect.toolsOf(request)
    if (tools.length === 0) return undefined // A request on the side, such as for a title.
    const result = dialect.resultsOf(request).at(-1)
    model.bytes += Buffer.byteLength(result ?? '')
    const { done, value } = script.next(result && envelopeIn(result))
    if (done) {
      model.outcome ??= value
      return undefined
    }
    const [wanted, args] = value
    const tool = tools.find(({ name }) => name.replaceAll('.', '_').endsWith(wanted.replaceAll('.', '_')))
    if (!tool) throw new Error(`The model was not offered ${wanted}, only ${tools.map(({ name }) => name)}`)
    model.calls.push(wanted)
    return { name: tool.name, namespace: tool.namespace, args }
  }

  const server = createServer(async (incoming, response) => {
    const dialect = incoming.method === 'POST' && dialectAt(incoming.url)
    if (!dialect) return response.writeHead(404).end()
    const request = await json(incoming)
    let call
    try {
      call = nextCall(dialect, request)
    } catch (error) {
      model.outcome ??= error
    }
    response.writeHead(200, { 'content-type': 'text/event-stream' })
    for (const event of dialect.events(call, `call_${model.requests.push(request)}`)) {
      response.write(
        `${dialect.namesEvents ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`,
      )
    }
    response.end()
  })
  const sawPicture = () => PICTURE.test(JSON.stringify(model.requests.at(-1)))
  return Object.assign(model, { url: await listen(server), sawPicture })
}
