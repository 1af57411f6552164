using System.CommandLine;
using System.CommandLine.Invocation;

namespace PreBoot.Cli;

/// <summary>The library's help, followed by the command's examples.</summary>
internal sealed class HelpWithExamples(SynchronousCommandLineAction help) : SynchronousCommandLineAction
{
    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        int status = help.Invoke(parseResult);
        TextWriter output = parseResult.InvocationConfiguration.Output;
        output.WriteLine("Examples:");
        foreach (Example example in Example.Of(parseResult.CommandResult.Command))
        {
            output.WriteLine($"  # {example.Purpose}\n  {example.CommandLine}");
        }

        return status;
    }
}
