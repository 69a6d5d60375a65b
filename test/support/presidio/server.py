"""Serves the published analyzer as its image does. The PyPI package has the engine, but not the web app."""

import sys
import threading

from flask import Flask, jsonify, request
from presidio_analyzer import AnalyzerEngine, AnalyzerRequest
from presidio_analyzer.nlp_engine import NlpEngineProvider
from werkzeug.serving import make_server

models = [{"lang_code": "en", "model_name": sys.argv[1]}]
provider = NlpEngineProvider(nlp_configuration={"nlp_engine_name": "spacy", "models": models})
engine = AnalyzerEngine(nlp_engine=provider.create_engine())
app = Flask(__name__)


@app.post("/analyze")
def analyze():
    asked = AnalyzerRequest(request.get_json())
    try:
        results = engine.analyze(
            asked.text, asked.language, entities=asked.entities, score_threshold=asked.score_threshold
        )
    except ValueError as error:
        return jsonify(error=str(error)), 500
    return jsonify([result.to_dict() for result in results])


server = make_server("127.0.0.1", 0, app)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(f"port {server.port}", flush=True)
# It ends when its parent does.
sys.stdin.read()
