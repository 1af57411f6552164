using System.CommandLine;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Cli;

internal static class MachineCommand
{
    public static Command Create(Terminal terminal) => new DocumentedCommand(
        "machine",
        "List, show and make machine files.",
        new Example("Start a machine file from a built-in one", "preboot machine show desktop > my.toml"))
    {
        CreateList(terminal),
        CreateShow(terminal),
        RealMachineCommands.CreateImport(terminal),
        RealMachineCommands.CreateCapture(terminal),
    };

    private static DocumentedCommand CreateList(Terminal terminal)
    {
        var command = new DocumentedCommand(
            "list", "List the built-in machines.", new Example("See what there is", "preboot machine list"));
        command.SetAction(_ =>
        {
            var table = new Columns("name", "vendor", "processors", "") { RightAligned = [2] };
            foreach (MachineDefinition machine in MachineFile.BuiltInNames.Select(MachineFile.Load))
            {
                MachineSpec spec = machine.Spec;
                string mark = spec.Name == MachineFile.DefaultName ? " (the default)" : "";
                table.Add(spec.Name, spec.Vendor.DisplayName, $"{spec.ProcessorCount}", machine.Description + mark);
            }

            table.Write(terminal.Results);
        });
        return command;
    }

    private static DocumentedCommand CreateShow(Terminal terminal)
    {
        Argument<string> machine = MachineArgument.Create(defaultName: null);
        var command = new DocumentedCommand(
            "show",
            "Check a machine, and print its file under a comment with its processor numbers and APIC ids.",
            new Example("Start a machine file from a built-in one", "preboot machine show two-socket > my.toml"))
        {
            machine,
        };
        command.SetAction(parsed =>
        {
            string name = parsed.GetRequiredValue(machine), text = MachineFile.ReadText(name);
            foreach (Package package in new Machine(MachineFile.Parse(text, name).Spec).Packages)
            {
                List<Processor> processors = package.Processors;
                terminal.Out.WriteLine(
                    $"# package {package.Number}: {processors[0].Identity}, "
                        + $"{NumberRanges.Processors(processors.ConvertAll(cpu => cpu.Number))}, "
                    + $"APIC ids {NumberRanges.Format(processors.ConvertAll(cpu => (int)cpu.ApicId))}");
            }

            foreach (string line in text.TrimEnd().Split('\n'))
            {
                terminal.Out.WriteLine(string.Join('\t', line.Split('\t').Select(PlainText.Escape)));
            }
        });
        return command;
    }
}
