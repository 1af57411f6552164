using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>Stands in for <c>microcode_ctl</c>, whose exit status is the errno of whatever failed.</summary>
internal sealed class MicrocodeCtlTool(ToolConsole console, Func<string, MachineSpec> loadMachine)
    : CompatibleTool(console, loadMachine)
{
    private const int Misuse = 1;
    private const string DefaultFile = "/etc/microcode.dat";

    private const string Help = $"""
        Usage: microcode_ctl [-u] [-f FILE] [-d DEVICE] [-i] [-q|-Q]
        Uploads microcode to the kernel's old upload device. This is PreBoot's stand-in for microcode_ctl.

          -u                        upload {DefaultFile}
          -f FILE                   upload FILE, in any format that preboot reads
          -d DEVICE                 use DEVICE, not {UploadDevice.DefaultPath}
          -i                        release the driver's buffers, after any upload
          -q                        print only errors
          -Q                        print nothing
        {SystemChoice.Help}
          -h, --help                print this text

        Example:
          preboot microcode-ctl --machine=two-socket -f /lib/firmware/intel-ucode

        Exit status: 0 good, 1 bad usage or -h, and otherwise the error number.
        """;

    private bool uploads;
    private bool releases;
    private string? file;
    private string? devicePath;

    protected override int FailureStatus => (int)Errno.EINVAL;

    protected override string UsageHint => Help;

    protected override int Execute(IReadOnlyList<string> arguments)
    {
        if (Parse(arguments) is { } status)
        {
            return status;
        }

        using var device = new UploadDevice(Target, devicePath);
        if (uploads)
        {
            // A real device is for Intel's format alone.
            List<Patch> patches = Read(file ?? Target.Host.PathOf(DefaultFile), intelOnly: !device.IsEmulated);
            Console.Say(1, $"writing microcode (length: {patches.Sum(patch => (long)patch.Size)})");
            Attempt($"cannot open {device.Name} for writing", device.Open);
            Attempt($"error writing to '{device.Name}'", () => device.Upload(patches, Console));
            Console.Say(1, $"microcode successfully written to {device.Name}");
        }

        if (releases)
        {
            Attempt($"cannot open {device.Name} for writing", device.Open);
            Attempt(
                $"cannot release the buffers of {device.Name}",
                () => Console.Say(1, device.ReleaseBuffers() ? "microcode buffers released" : "the driver holds no buffers"));
        }

        return 0;
    }

    private static void Attempt(string complaint, Action action)
    {
        try
        {
            action();
        }
        catch (ErrnoException exception)
        {
            throw new ToolFailure((int)exception.Errno, $"{complaint} errno={(int)exception.Errno} ({exception.Message})");
        }
    }

    private static List<Patch> Read(string path, bool intelOnly)
    {
        if (path != InputFile.StandardInput)
        {
            Attempt($"cannot open source file '{path}'", () => Libc.Check(Libc.Access(path, Libc.MayRead)));
        }

        List<Patch> patches =
            [.. MicrocodeReader.Read(path).EnsureIntact().Patches.Where(patch => !intelOnly || patch is IntelPatch)];
        return patches.Count > 0 ? patches : throw new ToolFailure((int)Errno.EINVAL, $"no Intel microcode in '{path}'");
    }

    /// <returns>The exit status, if there is nothing more to do.</returns>
    private int? Parse(IReadOnlyList<string> arguments)
    {
        OptionSpec[] known =
        [
            new('u'), new('f', null, OptionValue.Required), new('d', null, OptionValue.Required), new('i'), new('q'), new('Q'),
            new('h'), new(null, "help"), SystemChoice.MachineOption, SystemChoice.RootOption,
        ];
        var scanner = new OptionScanner(arguments, known, Misuse);
        while (scanner.TryRead(out string key, out string? value))
        {
            switch (key)
            {
                case "u": uploads = true; break;
                case "f": (uploads, file) = (true, value); break;
                case "d": devicePath = value; break;
                case "i": releases = true; break;
                case "q" or "Q": Console.Verbosity = Math.Min(Console.Verbosity, key == "q" ? 0 : -1); break;
                case "h" or "help": return ShowHelp(Help, key == "h" ? Misuse : 0);
                case OptionScanner.Operand: throw scanner.Misuse($"unexpected argument '{value}': name a file with -f");
                default: Target.Apply(key, value!, scanner); break;
            }
        }

        return uploads || releases ? null : ShowHelp(Help, Misuse);
    }
}
