using System.CommandLine;
using PreBoot.Compatibility;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Simulation;

namespace PreBoot.Cli;

/// <summary>The commands that stand in for other programs. They read their own arguments, as the originals do.</summary>
internal static class CompatibilityCommands
{
    private const string IucodeName = "iucode-tool";
    private const string CpupdateName = "cpupdate";
    private const string MicrocodeCtlName = "microcode-ctl";

    /// <summary>Runs one of them, if the executable's own name or else the first argument asks for it.</summary>
    /// <returns>The exit status, or null if the command line is for another command.</returns>
    public static int? TryRun(string[] args) =>
        Create(ProcessArguments.ProgramName)?.Run(args) ?? (args.Length == 0 ? null : Create(args[0])?.Run(args[1..]));

    // These three only make the entries in the help, the manual page and completions.
    public static Command DescribeIucodeTool() => Entry(
        IucodeName,
        "Stand in for iucode_tool 2.3.1, with its options and its output.",
        new("List a release", "preboot iucode-tool -l /lib/firmware/intel-ucode"));

    public static Command DescribeCpupdate() => Entry(
        CpupdateName,
        "Stand in for cpupdate: show or update processors, and check or convert files.",
        new("Show this host's processors", "preboot cpupdate -i"));

    public static Command DescribeMicrocodeCtl() => Entry(
        MicrocodeCtlName,
        "Stand in for microcode_ctl: upload microcode to the kernel or an emulated machine.",
        new("Upload to an emulated machine", "preboot microcode-ctl --machine=two-socket -f /lib/firmware/intel-ucode"));

    private static DocumentedCommand Entry(string name, string description, Example example)
    {
        var arguments =
            new Argument<string[]>("ARGS") { Description = $"The original's arguments: see 'preboot {name} --help'." };
        var command = new DocumentedCommand(name, description, example) { arguments };
        command.SetAction(parsed => TryRun([name, .. parsed.GetValue(arguments) ?? []]) ?? ExitStatus.BadInput);
        return command;
    }

    private static CompatibleTool? Create(string name) => name switch
    {
        IucodeName or "iucode_tool" => new IucodeTool(ToolConsole.OfProcess("iucode_tool"), LoadMachine),
        CpupdateName => new CpupdateTool(ToolConsole.OfProcess(CpupdateName), LoadMachine),
        MicrocodeCtlName or "microcode_ctl" => new MicrocodeCtlTool(ToolConsole.OfProcess("microcode_ctl"), LoadMachine),
        _ => null,
    };

    private static MachineSpec LoadMachine(string nameOrPath) => MachineFile.Load(nameOrPath).Spec;
}
