using System.CommandLine;
using System.CommandLine.Parsing;
using PreBoot.Kernels;

namespace PreBoot.Cli;

/// <summary>The options that describe the kernel which starts after the firmware.</summary>
internal sealed class KernelOptions
{
    private readonly Option<string> os = new Option<string>("--os")
    {
        Description = "Run a model of this kernel's loader after the firmware. --initrd, --builtin and --append imply linux.",
    }.AcceptOnlyFromAmong("linux", "xen");

    private readonly Option<string> kernel = NewKernelOption();

    private readonly Option<string[]> initrd = new("--initrd")
    {
        Description = "The initrd, a unified kernel image or an add-on. Several are joined, as a boot loader does.",
        HelpName = "FILE",
    };

    private readonly Option<string> builtin = new("--builtin")
    {
        Description = "An object or a kernel with microcode built in.",
        HelpName = "FILE",
    };

    private readonly Option<string> append = new("--append")
    {
        Description = "The kernel's command line. Without it, a unified kernel image's own counts, and Xen gets ucode=scan.",
        HelpName = "TEXT",
    };

    private readonly Option<string[]> module = new("--module")
    {
        Description = "A Xen boot module, after the dom0 kernel and the initrd. May be repeated.",
        HelpName = "FILE",
    };

    private readonly Option<string> efiUcode = new("--efi-ucode")
    {
        Description = "The microcode file that Xen's EFI configuration names.",
        HelpName = "FILE",
    };

    public Option[] All => [os, kernel, initrd, builtin, append, module, efiUcode];

    public static Option<string> NewKernelOption() => new("--kernel")
    {
        Description = "Model this very kernel: a bzImage, a vmlinux, a unified kernel image or Xen.",
        HelpName = "FILE",
    };

    public void Validate(CommandResult result)
    {
        // A kernel's file may turn out to be Xen.
        bool mayBeXen =
            result.GetResult(os) is { } named ? named.Tokens is [{ Value: "xen" }] : result.GetResult(kernel) is not null;
        if ((result.GetResult(module) ?? result.GetResult(efiUcode)) is { } given && !mayBeXen)
        {
            result.AddError($"{given.Option.Name} needs --os xen.");
        }
    }

    public KernelSetup? Read(ParseResult parsed)
    {
        if (!All.Any(option => parsed.GetResult(option) is { Implicit: false }))
        {
            return null;
        }

        KernelBuild? build = Load(kernel) is { } file ? KernelBuild.Read(file, parsed.GetValue(append)) : null;
        bool isXen = parsed.GetValue(os) is { } named
            ? named == "xen"
            : build?.Kind == KernelKind.Xen || parsed.GetValue(module) is [_, ..] || parsed.GetValue(efiUcode) is not null;
        KernelSetup setup = isXen
            ? new XenSetup
            {
                Modules = [.. (parsed.GetValue(module) ?? []).Select(path => BootFile.Open(path))],
                EfiMicrocode = Load(efiUcode),
            }
            : new LinuxSetup();
        return setup with
        {
            Build = build,
            Initrd = parsed.GetValue(initrd) is [_, ..] paths ? build?.Image?.Then(paths) ?? BootFile.Open(paths) : build?.Image,
            Builtin = Load(builtin),
            CommandLine = parsed.GetValue(append),
        };

        BootFile? Load(Option<string> option) => parsed.GetValue(option) is { } path ? BootFile.Load(path) : null;
    }
}
