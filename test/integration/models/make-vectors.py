"""Write vectors.json, the reference for text_encoder's test. It needs `pip install sentence-transformers`."""

import json
from pathlib import Path

import sentence_transformers

MODEL = "sentence-transformers/all-MiniLM-L6-v2"
TEXTS = [
    "The cat sat on the mat.",
    "  Où est la bibliothèque ? 図書館はどこですか 😀\n",
    "",
    # Past the model's 256 tokens the subject changes, which shows where the text is cut.
    "Bread needs flour, water, salt and time. " * 26 + "The rocket reached orbit after launch. " * 60,
]

vectors = sentence_transformers.SentenceTransformer(MODEL, device="cpu").encode(TEXTS)
made = {
    "source": f"{MODEL} in sentence-transformers {sentence_transformers.__version__}, by make-vectors.py",
    "cases": [{"text": text, "vector": " ".join(f"{x:.4f}" for x in vector)} for text, vector in zip(TEXTS, vectors)],
}
Path(__file__).with_name("vectors.json").write_text(json.dumps(made, indent=2, ensure_ascii=False) + "\n")
