using PreBoot.Hardware;
using PreBoot.Images;

namespace PreBoot.Compatibility;

/// <summary>Stands in for <c>iucode_tool</c> 2.3.1: read every input, select, list, then write.</summary>
internal sealed class IucodeTool(ToolConsole console, Func<string, MachineSpec> loadMachine)
    : CompatibleTool(console, loadMachine)
{
    public const int Misuse = 1;
    public const int Failure = 2;

    protected override int FailureStatus => Failure;

    protected override string UsageHint => $"Try `{Console.Name} --help' or `{Console.Name} --usage' for more information.";

    /// <summary>Opens a file or a folder to read it.</summary>
    public static PosixFile Open(string path)
    {
        try
        {
            return PosixFile.OpenToRead(path);
        }
        catch (ErrnoException exception)
        {
            throw new ToolFailure(Failure, $"{path}: cannot open: {exception.Message}");
        }
    }

    public static ToolFailure Unreadable(string name, ErrnoException exception) => new(
        Failure,
        exception.Errno == Errno.EFBIG
            ? $"{name}: cowardly refusing to load an insanely large data file"
            : $"{name}: could not read: {exception.Message}");

    protected override int Execute(IReadOnlyList<string> arguments)
    {
        IucodeOptions options = new IucodeArguments(arguments, Console, Target).Parse();
        if (options.Information is { } text)
        {
            return ShowHelp(text, 0);
        }

        if (options is { Inputs: [], HasFilter: false, Writes: false })
        {
            Console.Say(1, "nothing to do...");
            return 0;
        }

        var catalog = new Catalog(Console, options, new SignatureFilter(options, new SystemScan(Console, Target)));
        List<Bundle> bundles = new BundleLoader(Console, options).Load();
        if (bundles.Count > 0 && !catalog.Process(bundles))
        {
            return Failure;
        }

        Console.Flush();
        if (options.Writes && catalog.Selected.Count == 0)
        {
            Console.Say(1, $"No valid microcodes were {(options.HasFilter ? "selected" : "loaded")}, nothing to do...");
        }
        else if (options.Writes)
        {
            new IucodeOutputs(Console, options, Target, catalog, new BundleWriter(Console, options)).Write();
        }

        return 0;
    }
}
