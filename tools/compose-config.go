// Does what "docker compose config" does, with the same library, on a machine without Docker's Compose plug-in.
package main

import (
	"context"
	"log"
	"os"

	"github.com/compose-spec/compose-go/v2/cli"
)

func must[Value any](value Value, err error) Value {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	options := must(cli.NewProjectOptions(os.Args[1:], cli.WithOsEnv, cli.WithProfiles([]string{"*"})))
	project := must(options.LoadProject(context.Background()))
	must(os.Stdout.Write(must(project.MarshalJSON())))
}
