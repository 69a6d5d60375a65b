"""Usage: scripted_run.py FRAMEWORK URL CALLS

Runs an agent whose model makes the tool calls in CALLS, one a turn, and then says "done".
Prints the run's final answer, and the tool output that the model was given after each call.
"""

import asyncio
import json
import sys


async def run_langgraph(url, calls):
    from langchain_core.language_models import BaseChatModel
    from langchain_core.messages import AIMessage, ToolMessage
    from langchain_core.outputs import ChatGeneration, ChatResult
    from langchain_mcp_adapters.client import MultiServerMCPClient
    from langgraph.prebuilt import create_react_agent

    inputs = []

    class ScriptedModel(BaseChatModel):
        @property
        def _llm_type(self):
            return "scripted"

        def bind_tools(self, tools, **options):
            return self

        def _generate(self, messages, stop=None, run_manager=None, **options):
            if isinstance(messages[-1], ToolMessage):
                inputs.append(json.dumps(messages[-1].content))
            turn = len(inputs)
            if turn == len(calls):
                message = AIMessage("done")
            else:
                message = AIMessage("", tool_calls=[{**calls[turn], "id": f"call-{turn}"}])
            return ChatResult(generations=[ChatGeneration(message=message)])

    client = MultiServerMCPClient({"gateway": {"transport": "streamable_http", "url": url}})
    agent = create_react_agent(ScriptedModel(), await client.get_tools())
    state = await agent.ainvoke({"messages": [("user", "Go.")]})
    return state["messages"][-1].content, inputs


async def run_openai_agents(url, calls):
    from agents import Agent, Model, ModelResponse, Runner, Usage, set_tracing_disabled
    from agents.mcp import MCPServerStreamableHttp
    from openai.types.responses import ResponseFunctionToolCall, ResponseOutputMessage, ResponseOutputText

    set_tracing_disabled(True)
    inputs = []

    class ScriptedModel(Model):
        async def get_response(self, system_instructions, input, *others, **options):
            if input[-1].get("type") == "function_call_output":
                inputs.append(json.dumps(input[-1]["output"]))
            turn = len(inputs)
            if turn == len(calls):
                text = ResponseOutputText(type="output_text", text="done", annotations=[])
                item = ResponseOutputMessage(
                    id="last", type="message", role="assistant", status="completed", content=[text]
                )
            else:
                name, arguments = calls[turn]["name"], json.dumps(calls[turn]["args"])
                item = ResponseFunctionToolCall(
                    type="function_call", call_id=f"call-{turn}", name=name, arguments=arguments
                )
            return ModelResponse(output=[item], usage=Usage(), response_id=None)

        def stream_response(self, *others, **options):
            raise NotImplementedError("The run does not stream.")

    async with MCPServerStreamableHttp({"url": url}, client_session_timeout_seconds=60) as server:
        result = await Runner.run(Agent(name="agent", model=ScriptedModel(), mcp_servers=[server]), "Go.")
    return result.final_output, inputs


framework, url, calls = sys.argv[1:]
run = {"langgraph": run_langgraph, "openai-agents": run_openai_agents}[framework]
answer, inputs = asyncio.run(run(url, json.loads(calls)))
print(json.dumps({"answer": answer, "inputs": inputs}))
