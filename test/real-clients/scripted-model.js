import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'

import { listen } from '../support/ports.js'

/** OpenAI's chat completions, which OpenCode speaks. */
const chat = {
  toolsOf: ({ tools = [] }) => tools.map((tool) => ({ name: tool.function.name })),
  resultsOf: ({ messages }) => messages.filter(({ role }) => role === 'tool').map(({ content }) => content),
  events(call, id) {
    const delta = call
      ? { tool_calls: [{ index: 0, id, type: 'function', function: call }] }
      : { content: 'Done.' }
    return [
      { id, choices: [{ index: 0, delta: { role: 'assistant', ...delta } }] },
      { id, choices: [{ index: 0, delta: {}, finish_reason: call ? 'tool_calls' : 'stop' }] },
    ]
  },
}

/** OpenAI's responses, which Codex speaks. */
const responses = {
  toolsOf: ({ tools = [] }) =>
    tools.flatMap(
      (tool) => tool.tools?.map(({ name }) => ({ name, namespace: tool.name })) ?? { name: tool.name ?? '' },
    ),
  resultsOf: ({ input }) =>
    input.filter(({ type }) => type === 'function_call_output').map(({ output }) => output),
  events(call, id) {
    const item = call
      ? { type: 'function_call', call_id: id, ...call }
      : { type: 'message', role: 'assistant', content: [{ type: 'output_text', text: 'Done.' }] }
    return [
      { type: 'response.created', response: { id } },
      { type: 'response.output_item.done', item },
      { type: 'response.completed', response: { id } },
    ]
  },
}

/** The envelope that ends a tool's result, as the client showed it to the model. */
function envelopeIn(result) {
  const text = typeof result === 'string' ? result : result.map((part) => part.text).join('\n')
  if (!text.includes('{"')) throw new Error(`The model was shown no envelope: ${text}`)
  return JSON.parse(text.slice(text.indexOf('{"')))
}

/**
 * A language model on loopback that follows a script: a generator that yields `[tool, arguments]` and is sent each
 * envelope. `outcome` gets what the script returns or throws, and `requests` all that the client sent.
 */
export async function startScriptedModel(script) {
  const model = { requests: [], outcome: undefined }

  function nextCall(dialect, request) {
    const tools = dialect.toolsOf(request)
    if (tools.length === 0) return undefined // A request on the side, such as for a title.
    const result = dialect.resultsOf(request).at(-1)
    const { done, value } = script.next(result && envelopeIn(result))
    if (done) {
      model.outcome ??= value
      return undefined
    }
    const tool = tools.find(({ name }) => name.replaceAll('.', '_').endsWith(value[0].replaceAll('.', '_')))
    if (!tool) throw new Error(`The model was not offered ${value[0]}, only ${tools.map(({ name }) => name)}`)
    return { ...tool, arguments: JSON.stringify(value[1]) }
  }

  const server = createServer(async (incoming, response) => {
    if (incoming.method !== 'POST') return response.writeHead(404).end()
    const request = await json(incoming)
    const dialect = incoming.url.endsWith('/responses') ? responses : chat
    let call
    try {
      call = nextCall(dialect, request)
    } catch (error) {
      model.outcome ??= error
    }
    response.writeHead(200, { 'content-type': 'text/event-stream' })
    for (const event of dialect.events(call, `call_${model.requests.push(request)}`)) {
      response.write(`data: ${JSON.stringify(event)}\n\n`)
    }
    response.end()
  })
  return Object.assign(model, { url: `${await listen(server)}/v1` })
}
