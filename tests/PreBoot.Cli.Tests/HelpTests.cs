using System.CommandLine;

namespace PreBoot.Cli.Tests;

public class HelpTests
{
    private static IEnumerable<Command> Commands =>
        CommandTree.Create(new Terminal()).Subcommands.SelectMany(command => command.Subcommands.Prepend(command));

    [Test]
    public void Every_command_has_examples_that_parse()
    {
        Assert.That(Commands.Select(command => Example.Of(command).Count()), Has.All.Positive);
        foreach (string example in Commands.SelectMany(Example.Of).Select(example => example.CommandLine))
        {
            string line =
                example[(example.IndexOf("preboot ", StringComparison.Ordinal) + "preboot ".Length)..].Split(['|', '>', ')'])[0];

            Assert.That(CommandTree.Create(new Terminal()).Parse(line.Replace('\'', '"')).Errors, Is.Empty, example);
        }
    }

    [TestCase("--help", "preboot boot\n")]
    [TestCase("export --help", "preboot export ")]
    [TestCase("machine show -h", "preboot machine show two-socket")]
    public void Help_ends_with_examples(string commandLine, string example) =>
        Assert.That(Tool.PreBoot.Succeed(commandLine.Split(' ')).Output.Split("Examples:")[1], Does.Contain(example));

    [Test]
    public void The_version_is_that_of_the_build()
    {
        string version =
            System.Xml.Linq.XDocument.Load(Repository.PathOf("Directory.Build.props")).Descendants("Version").Single().Value;

        Assert.That(Tool.PreBoot.Succeed("--version").Output, Is.EqualTo($"{version}\n"));
    }

    [TestCase("preboot ex", "explore export")]
    [TestCase("preboot boot hy", "hybrid-laptop")]
    [TestCase("preboot boot --os ", "linux xen")]
    [TestCase("preboot boot desktop --mi", "--microcode")]
    public void Bash_completes(string line, string expected)
    {
        const string Script = """
            source <("$0" completions bash)
            COMP_LINE=$1 COMP_POINT=${#1}
            read -ra COMP_WORDS <<<"$1"
            [[ $1 == *' ' ]] && COMP_WORDS+=('')
            COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            _preboot "$0"
            echo "${COMPREPLY[*]}"
            """;

        Assert.That(
            Tool.Require("bash", "bash").Succeed("-c", Script, Tool.PreBoot.Path, line).Output.Trim(),
            Is.EqualTo(expected));
    }

    [Test]
    public void The_manual_page_formats_without_warnings_and_has_every_option()
    {
        Tool groff = Tool.Require("groff", "groff-base") with { Input = Tool.PreBoot.Succeed("manual").Bytes };

        ToolResult page = groff.Succeed("-man", "-ww", "-Tascii", "-P-cbou", "-rLL=200n");

        Assert.That(page.Errors, Is.Empty);
        Assert.That(
            Commands.SelectMany(command => command.Options).Select(option => option.Name),
            Has.All.Matches<string>(page.Output.Contains));
    }
}
