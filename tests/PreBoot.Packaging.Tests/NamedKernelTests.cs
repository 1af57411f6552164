using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Packaging.Tests;

/// <summary>Files of bare patches, verified for one kernel.</summary>
[Parallelizable(ParallelScope.All)]
public sealed class NamedKernelTests
{
    [Test]
    public void A_kernel_without_the_loader_passes_no_file()
    {
        byte[] kernel = MadeUpKernel.Linux("6.1.100 (a@b)");
        byte[] amdOnly = MadeUpKernel.WithoutIntel(kernel);
        byte[] patch = new SyntheticPatch(0x506e3, 0xf0).ToIntel().Bytes.ToArray();

        Assert.That(FindErrors(kernel, patch), Is.Empty);
        Assert.That(FindErrors(amdOnly, patch), Has.One.StartsWith("PB0243").And.One.Contains("without a microcode loader"));
    }

    [Test]
    public void Xen_gets_a_bare_file_as_its_module()
    {
        byte[] zen5 = AmdContainer.Build([new SyntheticPatch(0xb40f40, 0x0b404035).ToAmd()]);

        Assert.That(FindErrors(MadeUpKernel.Xen("4.19.2"), zen5), Is.Empty);
        Assert.That(FindErrors(MadeUpKernel.Xen("4.17.5"), zen5), Has.One.StartsWith("PB0243"));
    }

    private static List<string> FindErrors(byte[] kernel, byte[] file)
    {
        using var folder = new TempFolder();
        var options = new VerificationOptions { Kernel = KernelBuild.Read(folder.Write("kernel", kernel)) };
        return
        [
            .. VerificationReport.Of([folder.Write("patches", file)], options).Findings
                .Where(finding => finding.Severity == Severity.Error)
                .Select(finding => $"{finding.Code} {finding.Cause}"),
        ];
    }
}
