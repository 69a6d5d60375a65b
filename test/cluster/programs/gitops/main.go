// Reads an object as JSON, and prints what Flux and Argo CD would make of it.
// Flux and Helm ask kstatus. Argo CD runs the Lua script in the first argument, on this same interpreter.
package main

import (
	"encoding/json"
	"io"
	"log"
	"os"

	lua "github.com/yuin/gopher-lua"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	luajson "layeh.com/gopher-json"
	"sigs.k8s.io/cli-utils/pkg/kstatus/status"

	// For the CRDs in its module.
	_ "sigs.k8s.io/gateway-api/pkg/consts"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	text, err := io.ReadAll(os.Stdin)
	check(err)

	object := &unstructured.Unstructured{}
	check(object.UnmarshalJSON(text))
	computed, err := status.Compute(object)
	check(err)

	// Argo CD gives a script no string library, unless told to.
	state := lua.NewState(lua.Options{SkipOpenLibs: true})
	lua.OpenBase(state)
	table, err := luajson.Decode(state, text)
	check(err)
	state.SetGlobal("obj", table)
	check(state.DoString(os.Args[1]))
	health := state.GetField(state.Get(-1), "status")

	check(json.NewEncoder(os.Stdout).Encode(map[string]string{"flux": computed.Status.String(), "argo": health.String()}))
}
