using System.Text;
using PreBoot.Hardware;

namespace PreBoot.Compatibility.Tests;

/// <summary>
/// Runs the tools inside the test process. Any value of <c>--machine</c> means the machine that the test gives.
/// </summary>
internal static class Invoke
{
    public static ToolResult Iucode(IEnumerable<string> arguments, MachineSpec? machine = null) =>
        Run("iucode_tool", console => new IucodeTool(console, _ => machine!), arguments);

    public static ToolResult Cpupdate(IEnumerable<string> arguments, MachineSpec? machine = null) =>
        Run("cpupdate", console => new CpupdateTool(console, _ => machine!), arguments);

    public static ToolResult MicrocodeCtl(IEnumerable<string> arguments, MachineSpec? machine = null) =>
        Run("microcode_ctl", console => new MicrocodeCtlTool(console, _ => machine!), arguments);

    private static ToolResult Run(string name, Func<ToolConsole, CompatibleTool> create, IEnumerable<string> arguments)
    {
        using var output = new StringWriter();
        using var errors = new StringWriter();
        int status = create(new ToolConsole(name, output, errors)).Run([.. arguments]);
        return new ToolResult(status, Encoding.UTF8.GetBytes(output.ToString()), errors.ToString());
    }
}
