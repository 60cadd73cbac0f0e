// The model APIs that the clients speak. Each finds the tools and the last result in a request, and words an answer.

const partsOf = (content) => (typeof content === 'string' ? [{ type: 'text', text: content }] : content)
const textOf = (content) =>
  partsOf(content)
    .flatMap(({ text }) => text ?? [])
    .join('\n')

/** OpenAI's chat completions, which OpenCode speaks. */
const chat = {
  toolsOf: ({ tools = [] }) => tools.map((tool) => ({ name: tool.function.name })),
  resultsOf: ({ messages }) =>
    messages.filter(({ role }) => role === 'tool').map(({ content }) => textOf(content)),
  events(call, id) {
    const tool = call && { name: call.name, arguments: JSON.stringify(call.args) }
    const delta = call
      ? { tool_calls: [{ index: 0, id, type: 'function', function: tool }] }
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
    input.filter(({ type }) => type === 'function_call_output').map(({ output }) => textOf(output)),
  events(call, id) {
    const { args, ...tool } = call ?? {}
    const item = call
      ? { type: 'function_call', call_id: id, ...tool, arguments: JSON.stringify(args) }
      : { type: 'message', role: 'assistant', content: [{ type: 'output_text', text: 'Done.' }] }
    return [
      { type: 'response.created', response: { id } },
      { type: 'response.output_item.done', item },
      { type: 'response.completed', response: { id } },
    ]
  },
}

/** Google's generateContent, which Gemini CLI speaks. */
const gemini = {
  toolsOf: ({ tools = [] }) => tools.flatMap(({ functionDeclarations = [] }) => functionDeclarations),
  resultsOf: ({ contents }) =>
    contents
      .flatMap(({ parts }) => parts)
      .flatMap(({ functionResponse }) =>
        functionResponse ? Object.values(functionResponse.response).join('\n') : [],
      ),
  events(call) {
    // The client offers this argument on every tool, and real models set it.
    const part = call
      ? { functionCall: { name: call.name, args: { ...call.args, wait_for_previous: true } } }
      : { text: 'Done.' }
    return [{ candidates: [{ content: { role: 'model', parts: [part] }, finishReason: 'STOP' }] }]
  },
}

/** Anthropic's messages, which Claude Code speaks. */
const messages = {
  namesEvents: true,
  toolsOf: ({ tools = [] }) => tools,
  resultsOf: (request) =>
    request.messages
      .flatMap(({ content }) => partsOf(content))
      .flatMap(({ type, content }) => (type === 'tool_result' ? textOf(content) : [])),
  events(call, id) {
    const usage = { input_tokens: 1, output_tokens: 1 }
    const [block, delta] = call
      ? [
          { type: 'tool_use', id, name: call.name, input: {} },
          { type: 'input_json_delta', partial_json: JSON.stringify(call.args) },
        ]
      : [
          { type: 'text', text: '' },
          { type: 'text_delta', text: 'Done.' },
        ]
    return [
      {
        type: 'message_start',
        message: { id, type: 'message', role: 'assistant', model: 'scripted', content: [], usage },
      },
      { type: 'content_block_start', index: 0, content_block: block },
      { type: 'content_block_delta', index: 0, delta },
      { type: 'content_block_stop', index: 0 },
      { type: 'message_delta', delta: { stop_reason: call ? 'tool_use' : 'end_turn' }, usage },
      { type: 'message_stop' },
    ]
  },
}

const BY_ENDING = {
  '/chat/completions': chat,
  '/responses': responses,
  ':streamGenerateContent': gemini,
  '/messages': messages,
}

export function dialectAt(url) {
  return Object.entries(BY_ENDING).find(([ending]) => url.split('?')[0].endsWith(ending))?.[1]
}
