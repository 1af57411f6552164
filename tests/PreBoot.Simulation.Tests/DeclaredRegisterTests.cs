using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

public class DeclaredRegisterTests
{
    private const string Head = "vendor = \"intel\"\n[[packages]]\nsignature = 0x506e3\nrevision = 0xc2\ncores = 1\n";

    [Test]
    public void Every_key_is_read()
    {
        MachineSpec spec = MachineFile.Parse(Head + """
            [[ports]]
            port = 0x70
            [[ports]]
            port = 0x1808
            kind = "ACPI-Timer"
            [[mmio]]
            address = "0x4000000000"
            name = "BAR"
            size = 0x1000
            value = "0x8000000000000001"
            [[pci]]
            function = "02:1F.3"
            offset = 0x100
            value = 5
            kind = "constant"
            """).Spec;

        Assert.That(spec.Registers, Is.EqualTo(new DeviceRegister[]
        {
            new(AddressSpace.Port, 0x70, 1),
            new(AddressSpace.Port, 0x1808, 4) { Kind = RegisterKind.AcpiTimer },
            new(AddressSpace.Mmio, 0x40_0000_0000, 0x1000) { Name = "BAR", Value = 0x8000_0000_0000_0001 },
            new(AddressSpace.Pci, 0x2F_B100, 4) { Value = 5, Kind = RegisterKind.Constant },
        }));
    }

    [TestCase("[[ports]]\nport = 0x10000", "PB0304", 7)]
    [TestCase("[[ports]]\nport = 0xffff\nsize = 2", "PB0304", 8)]
    [TestCase("[[ports]]\nport = 0x70\nvalue = 0x100", "PB0304", 8)]
    [TestCase("[[mmio]]\naddress = 0x1000", "PB0304", 7)]
    [TestCase("[[mmio]]\naddress = \"0xffffffffffffffff\"", "PB0304", 7)]
    [TestCase("[[pci]]\nfunction = \"00:20.0\"\noffset = 0", "PB0304", 7)]
    [TestCase("[[pci]]\nfunction = \"00:1f.0\"\noffset = 0xffe\nsize = 4", "PB0304", 9)]
    [TestCase("[[pci]]\nfunction = \"00:1f.0\"", "PB0303", 6)]
    [TestCase("[[ports]]\nport = 0x70\nsize = 2\n[[ports]]\nport = 0x71", "PB0309", 9)]
    public void A_register_that_cannot_exist_is_refused_at_its_line(string lines, string code, int line)
    {
        Finding finding = Assert.Throws<PreBootException>(() => MachineFile.Parse(Head + lines))!.Findings.Single();

        Assert.That((finding.Code, finding.Location!.Line), Is.EqualTo((code, line)));
    }

    [Test]
    public void The_lines_to_add_name_only_the_bytes_that_are_missing()
    {
        const string Narrow = Head + "[[ports]]\nport = 0x70\nvalue = 0x12\n";
        static ulong ReadDword(string text)
        {
            var machine = new Machine(MachineFile.Parse(text).Spec);
            return machine.Board.ReadPort(machine.Bsp, 0x70, 4).Value;
        }

        Finding finding = Assert.Throws<UndeclaredRegisterException>(() => ReadDword(Narrow))!.Finding;

        Assert.That(finding.Code, Is.EqualTo("PB0640"));
        Assert.That(finding.ToString(), Does.EndWith("\n    [[ports]]\n    port = 0x71\n    size = 3\n    value = 0x0"));
        Assert.That(ReadDword(Narrow + finding.LinesToAdd), Is.EqualTo(0x12));
    }
}
