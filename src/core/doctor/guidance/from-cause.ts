import { CATEGORIES, type Category } from './categories.js'

const CAUSES_BY_CATEGORY: Record<string, string[]> = {
  backend_unavailable: [
    'backend-not-running',
    'backend-start-failed',
    'bundled-python-missing',
    'port-in-use',
  ],
  input_contract: ['bad-input', 'bad-parameter', 'process-input-missing'],
  model_runtime: [
    'cuda-arch-mismatch',
    'disk-full',
    'empty-result',
    'gpu-unavailable',
    'hf-gated-repo',
    'hf-repo-not-found',
    'model-not-registered',
    'network',
    'out-of-memory',
    'timeout',
    'weights-mismatch',
    'weights-missing',
    'worker-died',
    'worker-out-of-step',
  ],
}

/** The kind of fault that a cause is. Most are about an extension's installation or code. */
export function categoryOfCause(id: string): Category | undefined {
  const [name = 'extension_runtime'] =
    Object.entries(CAUSES_BY_CATEGORY).find(([, ids]) => ids.includes(id)) ?? []
  return CATEGORIES.find(({ category }) => category === name)
}
