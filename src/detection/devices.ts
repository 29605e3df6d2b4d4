/** ONNX Runtime's execution providers. `wasm` is onnxruntime-web; the others need onnxruntime-node. */
export const DEVICES = ['cpu', 'cuda', 'tensorrt', 'dml', 'coreml', 'webgpu', 'wasm'] as const;

export type Device = (typeof DEVICES)[number];
