const MAKE = `Modly turns pictures and prompts into 3D meshes on this machine.
modly.make does a whole request in one call: it generates, simplifies, scales, converts and saves, for a file, a folder, a prompt or a saved workflow. Give absolute paths and out or outDir. preview:true shows you the result.
A generation takes minutes. While state is running, call modly.make.wait. Asking for the same again is safe: it skips what is finished and joins what is running.
Each shape is a numbered take, generated once. takes:4 shows four tries with their failed checks; take:2 chooses one, and keeps its seed under other params. To change a result, call modly.make again on its picture, which costs no generation: turn:"y=180" if it faces away, camera:"front" and zoom to look closer, for:"print", "game" or "web" (three.js), maxSize:"500KB".
modly.make.list has earlier files and failures. modly.scene.add puts a mesh in Modly's window. modly.ext.search finds models for a card; only the user installs them.
modly.nodes.list says what is installed. For a mesh from text, give prompt, a text-to-image node as model, and an image-to-mesh node in then.
If Modly is down, call modly.backend.start. The model builtin/inflate works without it, but only puffs up a picture's outline.
Every error has a hint. For more, pass it to modly.diagnostic.guidance, or call modly.doctor.`

const RUNS = `Modly turns pictures into 3D meshes on this machine.
Call modly.model.list first, for the exact model ids. The model builtin/inflate works with Modly down. modly.capabilities.get, which is long, adds the mesh processes.
A create tool returns a run id at once. Follow meta.nextAction, or call the wait tool again and again, until meta.terminal is true.
A generation takes minutes and is queued for you. After a timeout, wait again; never create it again. Pass an idempotencyKey to make retries safe.
Meshes are named by workspace paths, such as Workflows/chair.glb. Every error has a hint; for more, pass it to modly.diagnostic.guidance.
The toolset studio is off. Its modly.make takes a picture, folder, prompt or workflow to finished files in one call. The user can add --toolsets studio to this server's command.`

const READ_ONLY = `Modly turns pictures into 3D meshes on this machine.
This server is read-only: it can say what is installed, follow work that was started elsewhere and explain a failure, but it starts nothing.
Every error has a hint; for more, pass it to modly.diagnostic.guidance.`

/** What a model is told before its first call. */
export function instructionsFor(listed: readonly string[], isReadOnly: boolean): string {
  if (isReadOnly) return READ_ONLY
  return listed.includes('modly.make') ? MAKE : RUNS
}
