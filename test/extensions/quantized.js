const variant = (id) => ({ id, include_prefixes: [`shape/${id}`], checks: [`shape/${id}.gguf`] })

/** A node shaped like TRELLIS.2 GGUF's: its own lists select no GGUF, which only the variants name. */
export const QUANTIZED = {
  id: 'make',
  hf_repo: 'acme/gguf',
  download_check: 'pipeline.json',
  hf_include_prefixes: ['pipeline.json'],
  hf_skip_prefixes: ['shape/'],
  weight_variants: { param: 'quant', default: 'Q5', options: [variant('Q4'), variant('Q5')] },
  params_schema: [
    { id: 'quant', type: 'select', default: 'Q5', options: [{ value: 'Q4' }, { value: 'Q5' }] },
  ],
}

export const QUANTIZED_FILES = ['pipeline.json', 'shape/Q4.gguf', 'shape/Q5.gguf', 'shape/full.safetensors']
