namespace PreBoot.Cli.Tests;

/// <summary>Runs bash scripts in which <c>preboot</c> is the program under test.</summary>
internal static class Shell
{
    public static ToolResult Run(TempFolder folder, string script) =>
        (Tool.Require("bash", "bash") with { WorkingDirectory = folder.Root })
            .Run("-c", $"preboot() {{ \"$0\" \"$@\"; }}; umask 022; {script}", Tool.PreBoot.Path);
}
