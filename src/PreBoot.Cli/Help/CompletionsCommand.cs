using System.CommandLine;

namespace PreBoot.Cli;

/// <summary>
/// Prints shell scripts that ask the parser itself, through its <c>[suggest]</c> directive, and otherwise offer files.
/// </summary>
internal static class CompletionsCommand
{
    private const string Bash = """
        _preboot() {
            local line=${COMP_LINE:0:COMP_POINT} current=${COMP_WORDS[COMP_CWORD]} word
            line=${line#*"${COMP_WORDS[0]}" }
            COMPREPLY=()
            while IFS= read -r word; do
                if [[ $word == "$current"* && ( $current == -* || $word != [-/]* ) ]]; then
                    COMPREPLY+=("$word")
                fi
            done < <("$1" "[suggest:${#line}]" "$line" 2>/dev/null)
        }
        complete -o default -F _preboot preboot
        """;

    private const string Zsh = """
        #compdef preboot
        _preboot() {
            local line=${(j: :)words[2,CURRENT]}
            local -a found=(${(f)"$($words[1] "[suggest:${#line}]" "$line" 2>/dev/null)"})
            [[ $PREFIX == -* ]] || found=(${found:#[-/]*})
            compadd -a found || _files
        }
        if [[ $funcstack[1] == _preboot ]]; then _preboot "$@"; else compdef _preboot preboot; fi
        """;

    private const string Fish = """
        function __preboot_suggest
            set -l line (string replace -r '^\s*\S+\s' '' -- (commandline -cp))
            preboot "[suggest:"(string length -- "$line")"]" "$line" 2>/dev/null | string match -v -- '/*'
        end
        complete -c preboot -a '(__preboot_suggest)'
        """;

    public static Command Create(Terminal terminal)
    {
        var shell = new Argument<string>("SHELL")
        {
            Description = "bash, zsh or fish.",
            HelpName = "SHELL",
        }.AcceptOnlyFromAmong("bash", "zsh", "fish");
        var command = new DocumentedCommand(
            "completions",
            "Print a completion script for a shell.",
            new Example("Complete in this shell", "source <(preboot completions bash)"))
        {
            shell,
        };
        command.SetAction(parsed => terminal.Out.WriteLine(parsed.GetRequiredValue(shell) switch
        {
            "bash" => Bash,
            "zsh" => Zsh,
            _ => Fish,
        }));
        return command;
    }
}
