using PreBoot.Hardware;

namespace PreBoot.Compatibility;

/// <summary>Stands in for FreeBSD's <c>cpupdate</c> 1.0, for both vendors.</summary>
internal sealed class CpupdateTool(ToolConsole console, Func<string, MachineSpec> loadMachine)
    : CompatibleTool(console, loadMachine)
{
    public const int Failure = 1;
    public const int Misuse = 64;
    public const int ProcessorFailure = 255;

    protected override int FailureStatus => Failure;

    protected override string UsageHint => CpupdateOptions.Help;

    protected override int Execute(IReadOnlyList<string> arguments)
    {
        var options = new CpupdateOptions(arguments, Console, Target);
        return options.Command switch
        {
            "i" => Processors().Describe(),
            "u" => Processors().UpdateFromRepositories(
                options.Primary ?? Target.Host.PathOf(CpupdateOptions.DefaultPrimary),
                options.Secondary ?? Target.Host.PathOf(CpupdateOptions.DefaultSecondary)),
            "U" => Processors().UpdateFromFile(options.Path),
            "f" => Files().DescribeFile(options.Path),
            "c" or "d" => Files().CheckFolder(options.Path, describe: options.Command == "d"),
            "C" or "X" =>
                Files().Convert(Required(options.Source), Required(options.Target), options.Command == "C", options.Overwrites),
            "V" => ShowHelp($"cpupdate Version 1.0.0\n{Credit}", 0),
            _ => ShowHelp(CpupdateOptions.Help, options.Command == "help" ? 0 : Misuse),
        };

        CpupdateProcessors Processors() => new(Console, Target.OpenDevice(mayWrite: options.Writes), options.Writes);

        CpupdateFiles Files() =>
            new(Console, options.Vendor ?? throw new ToolFailure(Failure, "name the vendor: -I for Intel, or -A for AMD"));

        static string Required(string? folder) =>
            folder is [_, ..]
                ? folder
                : throw new ToolFailure(Failure, "name both a source folder (-S) and a target folder (-T)");
    }
}
